// Package policy chooses what a bounded cache evicts. It knows each entry only
// by a hash and a slot, so it holds no pointers and an overwrite need not tell it.
package policy

import (
	"sync/atomic"

	"github.com/larder-go/larder/internal/clock"
	"github.com/larder-go/larder/internal/list"
)

// A Policy keeps the total weight of its entries within a limit. Its owner does
// the locking. No weight may be below 1 or above the limit.
type Policy interface {
	// Add evicts until e fits, and returns a slot for it. Entries whose deadlines
	// are before now may go first.
	Add(e Entry, now clock.Time) (slot uint32)
	// Use records a use of an entry, and its weight now. It may evict others.
	Use(slot uint32, weight int)
	// Remove forgets an entry that the owner has removed.
	Remove(slot uint32)
	// SetLimit changes the limit, and evicts down to it.
	SetLimit(limit int)
}

// An Entry is what a Policy is told of a new one.
type Entry struct {
	Hash     uint64
	Weight   int
	Deadline clock.Time
}

// An Owner holds the entries of a Policy.
type Owner interface {
	// Uses returns the word that [Epoch.Hit] is given for an entry.
	Uses(hash uint64, slot uint32) *atomic.Uint32
	// Deadline returns an entry's deadline, which an overwrite may have changed.
	Deadline(hash uint64, slot uint32) clock.Time
	// Evict removes an entry that the policy has chosen, and already forgotten.
	Evict(hash uint64, slot uint32)
}

// slots numbers the entries of a policy, and keeps one ring for their order.
type slots struct {
	ring   list.List
	hashes []uint64 // of a free slot: the next free one
	top    uint32   // the highest slot ever used
	free   uint32
	len    int
}

// take returns a slot that is not on the ring. most is the greatest number that
// will be taken at once, or 0 if that is not known.
func (s *slots) take(hash uint64, most int) uint32 {
	i := s.free
	if i != 0 {
		s.free = uint32(s.hashes[i])
	} else {
		if int(s.top)+1 >= len(s.hashes) {
			n := list.NextCap(len(s.hashes), most+min(most, 1))
			s.hashes = list.Extend(s.hashes, n)
			s.ring.Grow(n)
		}
		s.top++
		i = s.top
	}
	s.hashes[i] = hash
	s.len++
	return i
}

// spent reports whether s is empty, and large enough to be worth giving back.
func (s *slots) spent() bool { return s.len == 0 && len(s.hashes) > list.SmallCap }

// release frees a slot that is not on the ring, and returns its hash.
func (s *slots) release(i uint32) (hash uint64) {
	hash, s.hashes[i] = s.hashes[i], uint64(s.free)
	s.free = i
	s.len--
	return hash
}
