// Package notify carries removals from under a cache's lock to its callbacks.
package notify

import "github.com/larder-go/larder/internal/api"

// A Removal is a value that has left a cache.
type Removal[K, V any] struct {
	Key    K
	Value  V
	Reason api.Reason
}

// Few is the length for a buffer on the stack that is passed to Take.
const Few = 4

// Take empties *pending and returns what it held. If that fits in buf it is
// copied there and *pending keeps its storage, so the usual eviction allocates
// nothing.
func Take[T any](pending *[]T, buf []T) []T {
	items := *pending
	if len(items) > len(buf) {
		*pending = nil
		return items
	}
	n := copy(buf, items)
	clear(items)
	*pending = items[:0]
	return buf[:n]
}

// Report calls f for each removal, as Each does. A nil f is not called.
func Report[K, V any](removals []Removal[K, V], f func(K, V, api.Reason)) {
	if f != nil {
		Each(removals, func(r Removal[K, V]) { f(r.Key, r.Value, r.Reason) })
	}
}

// Each calls f for every item, in order, even if calls panic or exit the
// goroutine. The first panic then goes on, with its stack. Later ones are dropped.
func Each[T any](items []T, f func(T)) { each(items, f, false) }

func each[T any](items []T, f func(T), unwinding bool) {
	defer func() {
		if len(items) > 0 {
			each(items, f, true)
		}
	}()
	for len(items) > 0 {
		item := items[0]
		items = items[1:]
		if unwinding {
			dropPanic(f, item)
		} else {
			f(item)
		}
	}
}

func dropPanic[T any](f func(T), item T) {
	defer func() { _ = recover() }()
	f(item)
}
