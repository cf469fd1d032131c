package memory

import (
	"math/bits"

	"github.com/larder-go/larder/internal/api"
	"github.com/larder-go/larder/memory/internal/node"
	"github.com/larder-go/larder/memory/internal/policy"
	"github.com/larder-go/larder/memory/internal/shadow"
)

// A SizeEstimate says how a cache's lookups would have fared at some capacity. Its
// fields are Capacity int, and Hits and Misses uint64. Its method HitRatio() float64
// returns Hits / (Hits + Misses), or 0.
type SizeEstimate = api.SizeEstimate

// Sizing returns estimates for a quarter, a half, one, two and four times Capacity, in
// that order, of the lookups since New or the last SetCapacity. It returns nil without
// RecordSizing, or while the cache has no Capacity.
//
// The one for Capacity itself is exact. The others come from a sample of the keys, and
// assume that a miss is followed by a write of its key, as in GetOrSet. Their sum of
// hits and misses is exact, but either may be lower than in an earlier call.
func (c *Cache[K, V]) Sizing() []SizeEstimate {
	c.limit.mu.Lock() // so that no restart comes between the counts and their use
	defer c.limit.mu.Unlock()
	if !c.opts.RecordSizing || c.limit.sizeIf(policy.S3FIFO) == 0 {
		return nil
	}
	return c.recorder.shadows.Estimates(c.recorder.totals())
}

// restartSizing follows a change of the limit. The caller holds limit.mu, or is New.
func (c *Cache[K, V]) restartSizing() {
	if !c.opts.RecordSizing {
		return
	}
	if capacity := c.limit.sizeIf(policy.S3FIFO); capacity != 0 {
		c.recorder.shadows.Restart(capacity, c.recorder.totals())
	} else {
		c.recorder.shadows.Stop()
	}
}

// sampleLookup records a lookup that found n, which is nil for a miss. The caller may
// hold the key's lock.
func (c *Cache[K, V]) sampleLookup(h uint64, n *node.Node[K, V]) {
	shadows := &c.recorder.shadows
	if n == nil {
		if !shadows.Settled(h, shadow.Absent) {
			shadows.Lookup(h, nil, c.now(), shadow.Absent)
		}
		return
	}
	stamp := uint64(shadow.Present)
	if c.maxIdle != 0 {
		// This changes over 32 times in MaxIdle, so the shadows hear that the key is in use.
		stamp += uint64(node.LastUse(n).Load())>>bits.Len64(uint64(c.maxIdle/64)) + 1
	}
	if !shadows.Settled(h, stamp) {
		shadows.Lookup(h, &shadow.Value{Deadline: n.Deadline(), Weight: c.storedWeight(h, n)}, c.now(), stamp)
	}
}

// storedWeight returns the weight of n, or 0 if that would mean waiting. It does not
// call Weigh, which callers do not expect of a read.
func (c *Cache[K, V]) storedWeight(h uint64, n *node.Node[K, V]) int {
	if c.opts.Weigh == nil {
		return 1
	}
	s := &c.stores[h>>storeShift]
	p := s.partition.Load()
	if !p.mu.TryLock() {
		return 0
	}
	defer p.mu.Unlock()
	if s.partition.Load() != p || !p.policy.Holds(&n.Header) {
		return 0
	}
	return p.policy.WeightOf(n.Slot)
}

// sampleWrite records a write. The caller holds the key's lock.
func (c *Cache[K, V]) sampleWrite(e *write[K, V]) {
	if e.expired {
		c.recorder.shadows.Delete(e.hash)
	} else {
		c.recorder.shadows.Write(e.hash, shadow.Value{Deadline: e.deadline, Weight: e.weight}, e.now)
	}
}
