// Package shadow estimates how a cache would fare at other capacities, by running its
// policy on a sample of its keys. docs/reference/metrics.md has the figures.
//
// # Glossary
//
//   - A sample is the keys whose hash is below a threshold. Its rate is their share.
//   - A shadow is a cache of a sample that holds only hashes. At a rate of 1/100, one
//     with a limit of 500 has about the hit ratio of a real cache of 50,000.
//   - A key has settled if the same lookup again would change no shadow, but for its date.
//
// A shadow's misses are not scaled up on their own: one hot key that always misses
// would count a hundredfold or not at all. An estimate is the real cache's misses, plus
// the scaled difference between two shadows, the one of that size and the one of the real
// size. Hot keys fare alike at every size, so they cancel.
//
// The shadows are not instances of the cache itself, which would need five searches for
// each sampled lookup, and an allocation for each miss.
package shadow

import (
	"math"
	"sync"
	"time"

	"github.com/larder-go/larder/internal/api"
	"github.com/larder-go/larder/internal/clock"
	"github.com/larder-go/larder/memory/internal/node"
	"github.com/larder-go/larder/memory/internal/policy"
)

// The shadows are for a quarter, a half, one, two and four times the capacity.
const (
	sizes    = 5
	realSize = 2
)

// A Config has the options of the real cache that shadows must follow.
type Config struct {
	Weighed    bool
	MaxIdle    time.Duration // 0 for none
	Revalidate time.Duration // how long after its deadline a value is still a hit
	StaleFor   time.Duration // how long after its deadline a value takes room
}

// A Set is the shadows of one cache. It is safe for concurrent use, and calls nothing
// outside while it holds its lock.
//
// Between method calls, entries has exactly the keys that some shadow holds, and a shadow
// holds only keys of its sample.
type Set struct {
	filter
	config Config

	mu      sync.Mutex        // guards the rest, and writes to filter
	rate    float64           // before each shadow's share of it is taken, so it may exceed 1
	minRate float64           // the steady rate; 0 with weights, where that is not known
	calls   int               // lookups, writes and deletes since the rate was set
	entries map[uint64]*entry // by idOf
	shadows [sizes]cache
	start   api.Stats // the real cache's lookups at the last Restart
}

// An entry is what is known of one key.
type entry struct {
	hash    uint64
	weight  int
	ttl     time.Duration // of its last write
	lastUse clock.Time

	// served has a bit for each shadow that hit when the real cache did not. The write
	// that follows is a reload which a cache of that size would not have made.
	served uint8

	nodes [sizes]node.Header // one whose Slot is 0 is not in its shadow
}

// idOf returns the hash that the policies know a key by. The real cache's will not do,
// since those of a sample are not uniform. It has the 47 bits that a policy keeps.
func idOf(h uint64) uint64 { return (h ^ h>>29) * 0xbf58476d1ce4e5b9 >> (64 - 47) }

// A Value describes a value or a cached error of the real cache.
type Value struct {
	Deadline node.Deadline
	Weight   int
}

// Init prepares a zero Set, which Restart must then give a capacity.
func (s *Set) Init(config Config) {
	s.config, s.rate = config, maxRate
	for i := range s.shadows {
		s.shadows[i].index = i
	}
	s.Clear()
}

// Restart sets the real capacity, and counts anew from the given lookups. The shadows
// are resized, not emptied, as the real cache is.
func (s *Set) Restart(capacity int, lookups api.Stats) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.start = lookups
	shrunk := max(float64(s.shadows[realSize].capacity)/float64(capacity), 1)
	for i := range s.shadows {
		c := &s.shadows[i]
		c.capacity, c.moreMisses = scale(capacity, i), 0
	}
	if s.config.Weighed {
		s.setRate(s.rate * shrunk) // at the old rate, adapt might never see a sampled key
	} else {
		s.minRate = steadyRate(float64(capacity))
		s.setRate(max(min(s.rate, earlyRate), s.minRate))
	}
}

// Stop empties the shadows, and ends sampling until the next Restart.
func (s *Set) Stop() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.threshold.Store(0)
	s.minRate = s.rate // or a late call could step the rate, and so sample again
	s.clear()
}

// scale returns the size that shadow i stands for, in a cache of size n.
func scale(n, i int) int {
	if i <= realSize {
		return max(n>>(realSize-i), 1)
	}
	if n > math.MaxInt>>(i-realSize) {
		return math.MaxInt
	}
	return n << (i - realSize)
}

// Estimates returns one estimate for each size, smallest first. lookups has the
// real cache's counts.
func (s *Set) Estimates(lookups api.Stats) []api.SizeEstimate {
	s.mu.Lock()
	defer s.mu.Unlock()
	misses := lookups.Misses - s.start.Misses
	total := lookups.Hits - s.start.Hits + misses
	estimates := make([]api.SizeEstimate, sizes)
	for i := range s.shadows {
		c := &s.shadows[i]
		missed := min(uint64(max(int64(misses)+int64(math.Round(c.moreMisses)), 0)), total)
		estimates[i] = api.SizeEstimate{Capacity: c.capacity, Hits: total - missed, Misses: missed}
	}
	return estimates
}

// unlock ends a lookup, a write or a delete.
func (s *Set) unlock() {
	s.adapt()
	s.mu.Unlock()
}

// Lookup records a lookup of the key whose hash is h. found is what the real cache
// returned, or nil. Its weight is used only if no shadow has the key, and may be 0 if it
// is unknown. stamp is for [Set.Settled].
func (s *Set) Lookup(h uint64, found *Value, now clock.Time, stamp uint64) {
	s.mu.Lock()
	defer s.unlock()
	fresh := found != nil && found.Deadline.FreshValue(now)
	e := s.entries[idOf(h)]
	if e == nil {
		// All the shadows miss, so there is no difference to count.
		if found == nil {
			s.noteAbsent(h)
		} else if found.Weight != 0 {
			s.write(h, *found, now)
		}
		return
	}

	e.served = 0
	settled := fresh
	var missed [sizes]float64 // 1 or 0
	shadows := s.covering(h)
	for i := range shadows {
		c, n := &shadows[i], &e.nodes[i]
		if n.Slot != 0 && now > s.goneAt(e, n) {
			c.remove(n)
		}
		if n.Slot == 0 {
			c.noteMiss(h)
		} else {
			c.epoch.Hit(&n.Uses)
		}
		if n.Slot != 0 && n.Deadline().FreshValue(now) {
			settled = settled && policy.Hits(n.Uses.Load()) == policy.MaxHits
			if !fresh {
				e.served |= 1 << i
			}
			continue
		}
		settled = false
		if n.Slot == 0 || n.Deadline().Failed() || now > n.Deadline().At().Add(s.config.Revalidate) {
			missed[i] = 1
		}
	}
	for i := range shadows {
		if more := missed[i] - missed[realSize]; more != 0 {
			shadows[i].moreMisses += more / shadows[i].rate
		}
	}
	e.lastUse = max(e.lastUse, now)

	if settled {
		s.settle(h, stamp)
	} else if fresh {
		s.refill(e, now)
	}
	s.release(e)
}

func (s *Set) noteAbsent(h uint64) {
	for i := range s.covering(h) {
		s.shadows[i].noteMiss(h)
	}
	s.settle(h, Absent)
}

// refill makes the write that would have followed a miss, in each shadow that missed
// where the real cache hit.
func (s *Set) refill(e *entry, now clock.Time) {
	for i := range s.covering(e.hash) {
		if n := &e.nodes[i]; n.Slot == 0 || !n.Deadline().FreshValue(now) {
			s.store(&s.shadows[i], e, node.ValueUntil(now.Add(e.ttl)), now)
		}
	}
}

// Write records a write of the key whose hash is h.
func (s *Set) Write(h uint64, v Value, now clock.Time) {
	s.mu.Lock()
	defer s.unlock()
	s.write(h, v, now)
}

func (s *Set) write(h uint64, v Value, now clock.Time) {
	if !s.Samples(h) {
		return // the rate fell while the caller waited
	}
	s.unsettle(h)
	e := s.entries[idOf(h)]
	if e == nil {
		e = &entry{hash: h}
		s.entries[idOf(h)] = e
	}
	e.weight, e.ttl, e.lastUse = v.Weight, max(v.Deadline.At().Sub(now), 0), max(e.lastUse, now)
	for i := range s.covering(h) {
		n := &e.nodes[i]
		if e.served&(1<<i) == 0 || n.Slot == 0 || v.Deadline.Failed() {
			s.store(&s.shadows[i], e, v.Deadline, now)
		}
	}
	e.served = 0
	s.release(e)
}

// Delete removes the key whose hash is h from every shadow.
func (s *Set) Delete(h uint64) {
	s.mu.Lock()
	defer s.unlock()
	e := s.entries[idOf(h)]
	if e == nil {
		return
	}
	s.unsettle(e.hash)
	for i := range s.shadows {
		if n := &e.nodes[i]; n.Slot != 0 {
			s.shadows[i].remove(n)
		}
	}
	delete(s.entries, idOf(e.hash))
}

// release forgets e if no shadow holds it.
func (s *Set) release(e *entry) {
	for i := range e.nodes {
		if e.nodes[i].Slot != 0 {
			return
		}
	}
	delete(s.entries, idOf(e.hash))
}

// Clear empties the shadows, and keeps their counts.
func (s *Set) Clear() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.clear()
}

func (s *Set) clear() {
	s.entries = map[uint64]*entry{}
	for i := range s.shadows {
		s.shadows[i].reset(s.config.Weighed)
	}
	s.unsettleAll()
}
