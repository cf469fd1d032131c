// Package seq builds the iterators of the caches.
package seq

import "iter"

// Entries yields, for each key that keys returns when the loop starts, the
// value that peek then finds. No lock is held while the loop body runs.
func Entries[K, V any](keys func() []K, peek func(K) (V, bool)) iter.Seq2[K, V] {
	return func(yield func(K, V) bool) {
		for _, key := range keys() {
			if value, ok := peek(key); ok && !yield(key, value) {
				return
			}
		}
	}
}

// Keys yields the keys of all.
func Keys[K, V any](all iter.Seq2[K, V]) iter.Seq[K] {
	return func(yield func(K) bool) {
		all(func(key K, _ V) bool { return yield(key) })
	}
}

// Values yields the values of all.
func Values[K, V any](all iter.Seq2[K, V]) iter.Seq[V] {
	return func(yield func(V) bool) {
		all(func(_ K, value V) bool { return yield(value) })
	}
}
