// Package table stores keys and values in numbered slots, with a hash index.
// See package list for what a slot is.
package table

import (
	"math/bits"

	"github.com/larder-go/larder/internal/hash"
	"github.com/larder-go/larder/internal/list"
)

// A Table maps keys to slots. An entry keeps its slot until it is removed. The
// owner does the locking, except around Hash.
//
// Between method calls:
//   - entries[0] is unused, and every other slot up to top is either on the
//     chain of the bucket that its hash selects, or on the free chain.
//   - Free slots hold zero keys and values, so they retain nothing.
//   - len(buckets) is a power of two, and about twice len(entries).
type Table[K comparable, V any] struct {
	hash.Hasher[K]

	buckets []uint32 // the first slot of each chain
	entries []entry[K, V]
	len     int
	top     uint32   // the highest slot ever used
	free    uint32   // the first slot of the free chain
	watches []*watch // one for each Search under way
}

type entry[K comparable, V any] struct {
	hash  uint32 // spares most key comparisons, and all rehashing
	next  uint32
	key   K
	value V
}

// New returns an empty table.
func New[K comparable, V any]() Table[K, V] {
	t := Table[K, V]{Hasher: hash.New[K]()}
	t.Reset()
	return t
}

// Reset removes every entry and gives back the memory.
func (t *Table[K, V]) Reset() {
	for _, w := range t.watches {
		w.slot = 0
	}
	t.buckets, t.entries = make([]uint32, 1), nil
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
	i := t.buckets[uint32(h)&uint32(len(t.buckets)-1)]
	for i != 0 {
		e := &t.entries[i]
		if e.hash == uint32(h) && e.key == key {
			break
		}
		i = e.next
	}
	return i
}

// Insert adds key, which must be absent, and returns its slot. That may raise
// Cap. If limit is not 0, it is the most entries that the table will be given.
func (t *Table[K, V]) Insert(key K, h uint64, value V, limit int) uint32 {
	i := t.free
	if i != 0 {
		t.free = t.entries[i].next
	} else {
		if int(t.top)+1 >= len(t.entries) {
			t.grow(limit)
		}
		t.top++
		i = t.top
	}
	head := t.bucket(uint32(h))
	t.entries[i] = entry[K, V]{uint32(h), *head, key, value}
	*head = i
	t.len++
	return i
}

// Remove frees slot i.
func (t *Table[K, V]) Remove(i uint32) {
	t.unchain(i)
	t.entries[i] = entry[K, V]{next: t.free}
	t.free = i
	t.len--
}

// Replace gives slot i to key, which must be absent. It is a quicker Remove
// followed by Insert.
func (t *Table[K, V]) Replace(i uint32, key K, h uint64, value V) {
	t.unchain(i)
	head := t.bucket(uint32(h))
	t.entries[i] = entry[K, V]{uint32(h), *head, key, value}
	*head = i
}

func (t *Table[K, V]) bucket(h uint32) *uint32 {
	return &t.buckets[h&uint32(len(t.buckets)-1)]
}

func (t *Table[K, V]) unchain(i uint32) {
	e := &t.entries[i]
	p := t.bucket(e.hash)
	for *p != i {
		p = &t.entries[*p].next
	}
	*p = e.next
	t.changed(i)
}

// grow is called with no slot free.
func (t *Table[K, V]) grow(limit int) {
	if limit != 0 {
		limit++ // for slot 0
	}
	t.entries = list.Extend(t.entries, list.NextCap(len(t.entries), limit))

	// The power of two nearest to two buckets an entry.
	n := uint64(len(t.entries))
	t.buckets = make([]uint32, 1<<min(bits.Len64(n+n/2), 30))
	for i := t.top; i > 0; i-- {
		e := &t.entries[i]
		head := t.bucket(e.hash)
		e.next, *head = *head, i
	}
}
