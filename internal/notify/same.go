package notify

import "reflect"

// Same returns the test for whether an overwrite leaves the value as it was,
// and so has nothing to report: equal if that is not nil, else == where the
// values allow it, else never.
func Same[V any](equal func(a, b V) bool) func(a, b V) bool {
	switch {
	case equal != nil:
		return equal
	case !reflect.TypeFor[V]().Comparable():
		return func(V, V) bool { return false }
	}
	return func(a, b V) bool {
		// An interface may hold something that cannot be compared. The first
		// test spares the cost of a panic where it holds that directly.
		if t := reflect.TypeOf(any(a)); t != nil && !t.Comparable() {
			return false
		}
		defer func() { _ = recover() }()
		return any(a) == any(b)
	}
}
