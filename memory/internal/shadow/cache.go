package shadow

import (
	"math"

	"github.com/larder-go/larder/internal/clock"
	"github.com/larder-go/larder/memory/internal/due"
	"github.com/larder-go/larder/memory/internal/node"
	"github.com/larder-go/larder/memory/internal/policy"
)

// A cache is one shadow. It drives the policy as one partition of the real cache does.
type cache struct {
	index      int // in Set.shadows and entry.nodes
	capacity   int // that it stands for
	rate       float64
	threshold  uint64
	limit      int     // capacity times rate
	moreMisses float64 // than the shadow of the real size, each divided by the rate at its time

	policy   policy.Policy
	epoch    policy.Epoch
	admitted uint64    // weight, since the epoch began
	unheard  uint64    // weight admitted since this shadow last unsettled the keys
	due      due.Index // by slot, no later than the time when the entry is gone
}

func (c *cache) reset(weighed bool) {
	c.policy.Init(policy.S3FIFO, weighed, &c.epoch)
	c.due = due.Index{}
}

func (c *cache) noteMiss(h uint64) {
	if id := idOf(h); c.epoch.Sampled(id) {
		c.policy.Miss(id)
	}
}

func (c *cache) remove(n *node.Header) {
	c.due.Set(n.Slot, clock.Never)
	c.policy.Remove(n.Slot)
	n.Slot = 0
}

// heaviestShare bounds an entry's part of a shadow. One that is a small part of the real
// cache could otherwise flush a shadow, or not fit in it.
//
// Weights with a long tail still make a sample noisy. Scaling the limits by the real
// cache's mean weight lessens that noise, but was rejected: if the heavy keys are the hot
// ones, it is always off, by up to ten points.
const heaviestShare = 16

// store inserts or overwrites e in c.
func (s *Set) store(c *cache, e *entry, deadline node.Deadline, now clock.Time) {
	n := &e.nodes[c.index]
	if e.weight > c.capacity {
		if n.Slot != 0 {
			c.remove(n)
		}
		return
	}
	weight := e.weight
	if c.rate < 1 {
		weight = min(weight, max(c.limit/heaviestShare, 1))
	}
	n.SetDeadline(deadline)
	switch {
	case n.Slot == 0:
		s.makeRoom(c, weight, now)
		n.Uses.Store(c.epoch.New())
		s.admit(c, weight)
		c.policy.Add(n, idOf(e.hash), weight)
	case weight == c.policy.WeightOf(n.Slot):
		c.epoch.Hit(&n.Uses)
	default:
		c.epoch.Hit(&n.Uses)
		c.policy.Pin(n.Slot)
		c.due.Set(n.Slot, clock.Never)
		s.makeRoom(c, weight, now)
		c.policy.Unpin(n.Slot, weight)
	}
	c.due.Set(n.Slot, s.goneAt(e, n))
}

// admit counts the weight of a new entry, and advances the epoch.
func (s *Set) admit(c *cache, weight int) {
	// A settled key must be heard of again before its hits are spent. Doing so in every
	// epoch gives much the same estimates, and takes the lock more often.
	if c.unheard += uint64(weight); c.unheard >= uint64(c.policy.Weight()/4) {
		c.unheard = 0
		s.unsettleAll()
	}
	perEpoch := uint64(max(c.policy.Weight()/policy.EpochsPerTurnover, 1))
	if c.admitted += uint64(weight); c.admitted < perEpoch {
		return
	}
	c.epoch.Advance(int(min(c.admitted/perEpoch, policy.EpochsPerTurnover)))
	c.admitted %= perEpoch
	if c.policy.Evicting() {
		c.epoch.SetSample(c.policy.Len())
	}
}

// makeRoom evicts until c has room for weight, which must be within its limit.
func (s *Set) makeRoom(c *cache, weight int, now clock.Time) {
	for c.policy.Weight() > c.limit-weight {
		slot := s.findGone(c, now)
		if slot == 0 {
			slot = c.policy.Victim()
		}
		s.evict(c, slot)
	}
}

func (s *Set) evict(c *cache, slot uint32) {
	e, n := s.entryIn(c, slot)
	c.remove(n)
	s.release(e)
}

func (s *Set) entryIn(c *cache, slot uint32) (*entry, *node.Header) {
	n, id := c.policy.Entry(slot)
	return s.entries[id], n
}

// findGone returns a slot of c that is of no more use, or 0.
func (s *Set) findGone(c *cache, now clock.Time) uint32 {
	return c.due.Confirm(now, math.MaxInt, func(slot uint32) clock.Time { return s.goneAt(s.entryIn(c, slot)) })
}

// goneAt returns the last instant at which n, a node of e, is of any use.
func (s *Set) goneAt(e *entry, n *node.Header) clock.Time {
	at := n.Deadline().KeptUntil(s.config.StaleFor)
	if s.config.MaxIdle != 0 {
		at = min(at, e.lastUse.Add(s.config.MaxIdle))
	}
	return at
}
