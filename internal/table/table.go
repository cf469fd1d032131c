// Package table stores keys and values in numbered slots, with a hash index.
// See package list for what a slot is.
package table

import (
	"github.com/larder-go/larder/internal/hash"
	"github.com/larder-go/larder/internal/list"
)

// A Table maps keys to slots. An entry keeps its slot until it is removed. The
// owner does the locking, except around Hash.
//
// Between method calls:
//   - Slot 0 is unused, and every other slot up to top is either in the index or
//     on the free chain.
//   - Free slots hold zero keys and values, so they retain nothing.
type Table[K comparable, V any] struct {
	hash.Hasher[K]

	index   index
	entries []entry[K, V]
	hashes  []uint32 // so that no key is hashed twice; of a free slot, the next free one
	len     int
	top     uint32   // the highest slot ever used
	free    uint32   // the first slot of the free chain
	watches []*watch // one for each Search under way
}

type entry[K comparable, V any] struct {
	value V // first, so that an empty one needs no padding
	key   K
}

// New returns an empty table.
func New[K comparable, V any]() Table[K, V] { return Table[K, V]{Hasher: hash.New[K]()} }

// Reset removes every entry and gives back the memory.
func (t *Table[K, V]) Reset() {
	for _, w := range t.watches {
		w.slot = 0
	}
	t.index, t.entries, t.hashes = nil, nil, nil
	t.len, t.top, t.free = 0, 0, 0
}

// Len returns the number of entries.
func (t *Table[K, V]) Len() int { return t.len }

// Cap returns a number above every slot in use.
func (t *Table[K, V]) Cap() int { return len(t.entries) }

// Key returns the key in slot i.
func (t *Table[K, V]) Key(i uint32) K { return t.entries[i].key }

// Value returns the value in slot i.
func (t *Table[K, V]) Value(i uint32) V { return t.entries[i].value }

// SetValue replaces the value in slot i.
func (t *Table[K, V]) SetValue(i uint32, value V) {
	t.entries[i].value = value
	t.changed(i)
}

// Find returns the slot of key, whose hash is h, or 0.
func (t *Table[K, V]) Find(key K, h uint64) uint32 {
	at := t.index.home(uint32(h))
	for range t.index {
		g := &t.index[at]
		for set := g.candidates(uint32(h)); set != 0; set &= set - 1 {
			if i := g.slots[first(set)]; t.entries[i].key == key {
				return i
			}
		}
		if g.meta < passed {
			break
		}
		at = t.index.next(at)
	}
	return 0
}

// Insert adds key, which must be absent, and returns its slot. That may raise
// Cap. If limit is not 0, it is the most entries that the table will be given.
func (t *Table[K, V]) Insert(key K, h uint64, value V, limit int) uint32 {
	i := t.free
	if i != 0 {
		t.free = t.hashes[i]
	} else {
		if int(t.top)+1 >= len(t.entries) {
			t.grow(limit)
		}
		t.top++
		i = t.top
	}
	t.index.add(i, uint32(h))
	t.entries[i], t.hashes[i] = entry[K, V]{value, key}, uint32(h)
	t.len++
	return i
}

// Remove frees slot i.
func (t *Table[K, V]) Remove(i uint32) {
	t.index.remove(i, t.hashes[i])
	t.entries[i], t.hashes[i] = entry[K, V]{}, t.free
	t.free = i
	t.len--
	t.changed(i)
}

// Replace gives slot i to key, which must be absent. It is a quicker Remove
// followed by Insert.
func (t *Table[K, V]) Replace(i uint32, key K, h uint64, value V) {
	// The entry is written first, so that the wait for it overlaps the index's.
	old := t.hashes[i]
	t.entries[i], t.hashes[i] = entry[K, V]{value, key}, uint32(h)
	t.index.remove(i, old)
	t.index.add(i, uint32(h))
	t.changed(i)
}

// grow is called with no slot free.
func (t *Table[K, V]) grow(limit int) {
	if limit != 0 {
		limit++ // for slot 0
	}
	n := list.NextCap(len(t.entries), limit)
	t.entries, t.hashes, t.index = list.Extend(t.entries, n), list.Extend(t.hashes, n), newIndex(n)
	for i := range t.top {
		t.index.add(i+1, t.hashes[i+1])
	}
}
