package memory

import (
	"iter"

	"github.com/larder-go/larder/internal/notify"
)

// Delete removes key, and reports whether it had a value that had not expired.
func (c *Cache[K, V]) Delete(key K) bool {
	s, h := c.locate(key)
	return c.take(s, key, h) != nil
}

// Take removes key and returns its value. Of several callers, only one gets it.
func (c *Cache[K, V]) Take(key K) (value V, ok bool) {
	s, h := c.locate(key)
	n := c.take(s, key, h)
	if c.recordStats {
		s.count(n != nil)
	}
	if n == nil {
		return value, false
	}
	return c.copy(n.Value), true
}

func (c *Cache[K, V]) take(s *store[K, V], key K, h uint64) *node[K, V] {
	c.lock(s)
	defer c.unlock(s)
	return c.delete(s, key, h)
}

// delete removes whatever key has, and returns its node if that was live.
func (c *Cache[K, V]) delete(s *store[K, V], key K, h uint64) *node[K, V] {
	s.loads.Supersede(key)
	n := s.table.Find(key, h)
	switch {
	case n == nil:
	case c.live(n):
		c.remove(s, n, h, ReasonDelete)
		return n
	default:
		c.remove(s, n, h, ReasonStale)
	}
	return nil
}

// DeleteFunc removes each entry of [Cache.All] that del returns true for, and
// returns how many it removed.
//
// del runs unlocked and may use the cache. An entry that is written while del
// looks at it stays.
func (c *Cache[K, V]) DeleteFunc(del func(K, V) bool) (count int) {
	for h, n := range c.nodes {
		if del(n.Key, c.copy(n.Value)) && c.removeUnchanged(n, h, ReasonDelete) {
			count++
		}
	}
	return count
}

// removeUnchanged removes n, if its key has not been written or removed.
func (c *Cache[K, V]) removeUnchanged(n *node[K, V], h uint64, reason Reason) bool {
	s := &c.stores[h>>storeShift]
	c.lock(s)
	defer c.unlock(s)
	if s.table.Find(n.Key, h) != n {
		return false
	}
	if reason == ReasonDelete {
		s.loads.Supersede(n.Key) // there is one if n has expired since it was seen
	}
	c.remove(s, n, h, reason)
	return true
}

func (c *Cache[K, V]) remove(s *store[K, V], n *node[K, V], h uint64, reason Reason) {
	if s.holdsLimit && c.limit.policy != nil {
		c.limit.policy.Remove(n.Slot)
	}
	s.retire(n, reason, c.reportTo(s))
	s.table.Remove(n, h)
}

// Clear removes every entry and gives back the memory. Loads under way will not
// be stored. Interval checks go on.
func (c *Cache[K, V]) Clear() { c.clear(false) }

// Close clears the cache for good, and stops its checks. Loads under way fail
// with [ErrClosed], as do later writes, and later reads miss. It may be called
// again. A cache that is dropped without Close is still collected.
func (c *Cache[K, V]) Close() {
	c.checks.close()
	c.clear(true)
}

func (c *Cache[K, V]) clear(closing bool) {
	var tables []iter.Seq[*node[K, V]]
	c.withAllLocks(func() {
		for i := range c.stores {
			s := &c.stores[i]
			if c.onRemove != nil {
				tables = append(tables, s.table.Nodes())
			}
			s.table.Reset()
			s.failures = nil
			if s.loads.SupersedeAll(); closing {
				s.loads.Stop()
			}
		}
		c.installLimit(c.limit.lruSize, c.limit.capacity)
		if closing {
			c.closed = true
			c.clock.Stop()
		}
	})

	var removed []notify.Removal[K, V]
	for _, nodes := range tables {
		for n := range nodes {
			if !failed(n) {
				removed = append(removed, notify.Removal[K, V]{Key: n.Key, Value: n.Value, Reason: ReasonDelete})
			}
		}
	}
	c.report(removed)
}
