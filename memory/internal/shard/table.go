// Package shard is a hash table that is read without a lock.
package shard

import (
	"iter"
	"math/bits"
	"sync/atomic"

	"github.com/larder-go/larder/internal/clock"
)

// A Node is one entry. An overwrite makes a new Node, so a reader that has found
// one may go on reading it.
type Node[K comparable, V any] struct {
	Key      K
	Value    V
	Deadline clock.Time
	Uses     atomic.Uint32 // the eviction policy's record of hits
	Slot     uint32        // its place in that policy; changes only under every lock
}

// A Table maps keys to nodes. Find and FindSlot may be called at any time. The
// other methods need the owner's lock.
//
// A key lives in the first bucket, from the one that its hash selects, that had
// room when it came, and never moves. Each bucket counts the keys that passed it
// by, so a search stops at the first whose count is 0 and removal leaves no
// tombstone. To grow or shrink, the table publishes a new array of the same
// nodes; a reader still on the old one sees it as it was at that moment.
//
// A write takes effect when its cell is stored. The tag is set before and
// cleared after, or a reader with an old copy of the tags could see a node that
// the next reader misses.
type Table[K comparable, V any] struct {
	buckets atomic.Pointer[[]bucket[K, V]] // a power of two of them
	_       [56]byte                       // keeps writers off the readers' cache line

	len  int
	hash func(K) uint64
}

// A bucket fills one cache line.
type bucket[K comparable, V any] struct {
	meta  atomic.Uint64 // a tag byte for each cell, 0 if empty; then the passed count
	cells [width]atomic.Pointer[Node[K, V]]
}

const (
	width   = 7
	maxLoad = 5 // keys per bucket

	lowBits  = 0x01010101010101 // of each tag byte
	highBits = 0x80808080808080
	passed   = 1 << 56
	stuck    = 0xff * passed // a count this high is no longer kept
)

// tag and home use the low 39 bits or so of a hash; the top is the caller's.
func tag(h uint64) uint64  { return h&0x7f | 0x80 }
func home(h uint64) uint32 { return uint32(h >> 7) }

// candidates returns a bit in each byte of meta that may be the tag of h.
func candidates(meta, h uint64) uint64 {
	x := meta ^ tag(h)*lowBits
	return (x - lowBits) &^ x & highBits
}

func first(set uint64) int { return bits.TrailingZeros64(set) >> 3 }

// Init makes t an empty table. hash must agree with the hashes that t is given.
func (t *Table[K, V]) Init(hash func(K) uint64) {
	t.hash = hash
	t.Reset()
}

// Reset removes every node and gives back the memory.
func (t *Table[K, V]) Reset() {
	t.buckets.Store(new(make([]bucket[K, V], 1)))
	t.len = 0
}

// Len returns the number of nodes.
func (t *Table[K, V]) Len() int { return t.len }

// Find returns the node of key, whose hash is h, or nil.
func (t *Table[K, V]) Find(key K, h uint64) *Node[K, V] {
	buckets := *t.buckets.Load()
	for i := range uint32(len(buckets)) {
		b := &buckets[(home(h)+i)&uint32(len(buckets)-1)]
		meta := b.meta.Load()
		for set := candidates(meta, h); set != 0; set &= set - 1 {
			if n := b.cells[first(set)].Load(); n != nil && n.Key == key {
				return n
			}
		}
		if meta < passed {
			break
		}
	}
	return nil
}

// FindSlot returns the node that has hash h and the given Slot. There must be one.
func (t *Table[K, V]) FindSlot(slot uint32, h uint64) *Node[K, V] {
	buckets := *t.buckets.Load()
	for i := range uint32(len(buckets)) {
		b := &buckets[(home(h)+i)&uint32(len(buckets)-1)]
		for set := candidates(b.meta.Load(), h); set != 0; set &= set - 1 {
			if n := b.cells[first(set)].Load(); n != nil && n.Slot == slot {
				return n
			}
		}
	}
	panic("larder: the eviction policy names an entry that is not there")
}

// Insert adds n, whose key must be absent.
func (t *Table[K, V]) Insert(n *Node[K, V], h uint64) {
	if size := len(*t.buckets.Load()); t.len == size*maxLoad {
		t.resize(2 * size)
	}
	place(*t.buckets.Load(), n, h)
	t.len++
}

func place[K comparable, V any](buckets []bucket[K, V], n *Node[K, V], h uint64) {
	for i := home(h); ; i++ {
		b := &buckets[i&uint32(len(buckets)-1)]
		meta := b.meta.Load()
		if empty := ^meta & highBits; empty != 0 {
			b.meta.Store(meta | tag(h)<<(8*first(empty)))
			b.cells[first(empty)].Store(n)
			return
		}
		if meta < stuck {
			b.meta.Store(meta + passed)
		}
	}
}

// Replace puts n, which has the same key, in the place of old.
func (t *Table[K, V]) Replace(old, n *Node[K, V], h uint64) {
	b, cell, _ := locate(*t.buckets.Load(), old, h)
	b.cells[cell].Store(n)
}

// Remove takes n out.
func (t *Table[K, V]) Remove(n *Node[K, V], h uint64) {
	buckets := *t.buckets.Load()
	b, cell, distance := locate(buckets, n, h)
	b.cells[cell].Store(nil)
	b.meta.Store(b.meta.Load() &^ (0xff << (8 * cell)))
	for i := range distance {
		b := &buckets[(home(h)+i)&uint32(len(buckets)-1)]
		if meta := b.meta.Load(); meta < stuck {
			b.meta.Store(meta - passed)
		}
	}
	// A small table stays, or one whose length wanders would resize all the time.
	if t.len--; len(buckets) > 16 && t.len < len(buckets)/2 {
		t.resize(len(buckets) / 4)
	}
}

// locate returns where n is, and how many buckets it passed.
func locate[K comparable, V any](buckets []bucket[K, V], n *Node[K, V], h uint64) (_ *bucket[K, V], cell int, distance uint32) {
	for i := range uint32(len(buckets)) {
		b := &buckets[(home(h)+i)&uint32(len(buckets)-1)]
		for set := candidates(b.meta.Load(), h); set != 0; set &= set - 1 {
			if b.cells[first(set)].Load() == n {
				return b, first(set), i
			}
		}
	}
	panic("larder: an entry is not where its hash puts it")
}

func (t *Table[K, V]) resize(size int) {
	buckets := make([]bucket[K, V], size)
	for n := range t.Nodes() {
		place(buckets, n, t.hash(n.Key))
	}
	t.buckets.Store(&buckets)
}

// Nodes returns a sequence over the array that the table has now. It may be used
// without the lock, and then yields at least every key that is present
// throughout. After Reset it yields what was removed.
func (t *Table[K, V]) Nodes() iter.Seq[*Node[K, V]] {
	buckets := *t.buckets.Load()
	return func(yield func(*Node[K, V]) bool) {
		for i := range buckets {
			for j := range width {
				if n := buckets[i].cells[j].Load(); n != nil && !yield(n) {
					return
				}
			}
		}
	}
}
