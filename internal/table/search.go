package table

import "slices"

// A Search shows entries to a caller's predicate with the owner's lock released.
type Search[K comparable, V any] struct {
	Lock, Unlock func()
	Visible      func(i uint32) bool // locked: whether to show this slot
	Match        func(K, V) bool     // unlocked
	Found        func(i uint32) bool // locked: takes a match; false ends the search
}

// Search runs s over those of keys that are present. It is called unlocked. An
// entry that is written or removed while Match looks at it is not found, since
// the answer is about a value that it no longer has.
func (t *Table[K, V]) Search(keys []K, s Search[K, V]) {
	locked := func(f func()) {
		s.Lock()
		defer s.Unlock()
		f()
	}
	w := new(watch)
	defer locked(func() {
		t.watches = slices.DeleteFunc(t.watches, func(other *watch) bool { return other == w })
	})
	locked(func() { t.watches = append(t.watches, w) })

	more := true
	for n := 0; more && n < len(keys); n++ {
		var value V
		var shown bool
		key := keys[n]
		locked(func() {
			if i := t.Find(key, t.Hash(key)); i != 0 && s.Visible(i) {
				w.slot, value, shown = i, t.Value(i), true
			}
		})
		if shown && s.Match(key, value) {
			locked(func() { more = w.slot == 0 || s.Found(w.slot) })
		}
	}
}

// A watch forgets its slot when that is written or removed. A version in each
// entry would do the same, at a cost to every cache that never searches.
type watch struct{ slot uint32 }

func (t *Table[K, V]) changed(i uint32) {
	for _, w := range t.watches {
		if w.slot == i {
			w.slot = 0
		}
	}
}
