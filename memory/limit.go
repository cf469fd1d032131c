package memory

import (
	"cmp"
	"fmt"
	"sync"
	"sync/atomic"

	"github.com/larder-go/larder/internal/api"
	"github.com/larder-go/larder/internal/clock"
	"github.com/larder-go/larder/internal/notify"
	"github.com/larder-go/larder/memory/internal/policy"
)

// The values of Cache.mode.
const (
	unlimited  = iota
	byCapacity // a hit is recorded in its node
	byRecency  // a hit is recorded in the policy
)

// A limit bounds the whole cache. It is the Owner of its policy.
type limit[K comparable, V any] struct {
	stores []store[K, V]

	// mu guards the rest. The first three change only under every lock.
	mu                sync.Mutex
	lruSize, capacity int
	policy            policy.Policy // has a slot for each node; nil if unlimited

	// Set for each call of the policy that may evict.
	held   *store[K, V] // the store whose lock is held, or nil for all of them
	report *[]notify.Removal[K, V]
	now    clock.Time // of the write, or unread
}

func (l *limit[K, V]) Uses(h uint64, slot uint32) *atomic.Uint32 {
	return &l.stores[h>>storeShift].table.FindSlot(slot, h).Uses
}

func (l *limit[K, V]) Deadline(h uint64, slot uint32) clock.Time {
	return deadline(l.stores[h>>storeShift].table.FindSlot(slot, h))
}

func (l *limit[K, V]) Evict(h uint64, slot uint32) {
	s := &l.stores[h>>storeShift]
	another := l.held != nil && l.held != s
	if another {
		s.mu.Lock()
	}
	n := s.table.FindSlot(slot, h)
	reason := ReasonEvict
	if l.capacity != 0 && l.now > deadline(n) {
		reason = ReasonStale
	}
	s.retire(n, reason, l.report)
	s.table.Remove(n, h)
	if another {
		s.mu.Unlock()
	}
}

// LRUSize returns the option of that name, or 0 if it is not set.
func (c *Cache[K, V]) LRUSize() int {
	c.limit.mu.Lock()
	defer c.limit.mu.Unlock()
	return c.limit.lruSize
}

// Capacity returns the option of that name, or 0 if it is not set.
func (c *Cache[K, V]) Capacity() int {
	c.limit.mu.Lock()
	defer c.limit.mu.Unlock()
	return c.limit.capacity
}

// SetLRUSize changes the option of that name, and evicts down to it. 0 lifts it.
// Entries from a time with no limit start in no particular order. If n is invalid,
// or Capacity is set, it returns [ErrInvalidOption] and changes nothing.
//
// Writers wait for time proportional to the number evicted, or to the number of
// entries if there was no limit or they are weighed.
func (c *Cache[K, V]) SetLRUSize(n int) error {
	return c.setLimit(func() (int, int) { return n, c.limit.capacity })
}

// SetCapacity is [Cache.SetLRUSize] for Capacity.
func (c *Cache[K, V]) SetCapacity(n int) error {
	return c.setLimit(func() (int, int) { return c.limit.lruSize, n })
}

func (c *Cache[K, V]) setLimit(wanted func() (lruSize, capacity int)) (err error) {
	var removed []notify.Removal[K, V]
	c.withAllLocks(func() {
		l := &c.limit
		lruSize, capacity := wanted()
		if err = cmp.Or(checkLimits(lruSize, capacity, c.weigh != nil), c.checkOpen()); err != nil {
			return
		}
		l.held, l.report, l.now = nil, nil, unread
		if c.onRemove != nil {
			l.report = &removed
		}
		switch n := lruSize + capacity; {
		case n == 0:
			c.installLimit(0, 0)
		case l.policy == nil:
			c.impose(lruSize, capacity)
		case n != l.lruSize+l.capacity:
			l.lruSize, l.capacity = lruSize, capacity
			l.policy.SetLimit(n)
		}
		l.report = nil
	})
	c.report(removed)
	return err
}

// installLimit starts an empty policy, or none.
func (c *Cache[K, V]) installLimit(lruSize, capacity int) {
	l := &c.limit
	l.lruSize, l.capacity = lruSize, capacity
	switch {
	case lruSize != 0:
		l.policy = policy.NewLRU(l, lruSize)
		c.mode.Store(byRecency)
	case capacity != 0:
		l.policy = policy.NewFIFO(l, &c.epoch, capacity, c.weigh != nil)
		c.mode.Store(byCapacity)
	default:
		l.policy = nil
		c.mode.Store(unlimited)
	}
}

// impose puts a limit on a cache that has none.
func (c *Cache[K, V]) impose(lruSize, capacity int) {
	// Weigh may panic, so it is called before anything changes.
	var entries []write[K, V]
	for i := range c.stores {
		s := &c.stores[i]
		for n := range s.table.Nodes() {
			w := write[K, V]{store: s, hash: inStore(c.hasher.Hash(n.Key), i), node: n, weight: 1}
			if capacity != 0 && c.weigh != nil && !failed(n) {
				w.weight = max(c.weigh(n.Key, n.Value), 1)
			}
			entries = append(entries, w)
		}
	}
	// An eviction finds its node by slot, so none may keep one from before.
	for _, w := range entries {
		w.node.Slot = 0
	}
	c.installLimit(lruSize, capacity)
	for _, w := range entries {
		if w.weight <= lruSize+capacity {
			w.node.Slot = c.limit.policy.Add(w.entry(), unread)
			continue
		}
		w.store.retire(w.node, ReasonEvict, c.limit.report)
		w.store.table.Remove(w.node, w.hash)
	}
}

// weightOf returns what an entry counts for against Capacity. It needs Weigh.
func (c *Cache[K, V]) weightOf(key K, value V) (int, error) {
	weight := c.weigh(key, value)
	if weight < 0 {
		return 0, fmt.Errorf("%w: Weigh returned %d, which is negative", ErrInvalidSize, weight)
	}
	return max(weight, 1), nil
}

func checkFit(weight, capacity int) error {
	if capacity != 0 && weight > capacity {
		return api.TooLarge(weight, "Capacity", capacity)
	}
	return nil
}
