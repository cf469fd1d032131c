package memory

import (
	"time"

	"github.com/larder-go/larder/internal/clock"
)

// An Entry is a value with its key and deadline.
type Entry[K comparable, V any] struct {
	Key     K
	Value   V
	Expires time.Time // zero if it never does
}

// Get returns the value of key, and records the use. It removes an expired entry.
func (c *Cache[K, V]) Get(key K) (value V, ok bool) {
	// This is locate and read, cut down to a miss and a plain hit. The fewer the
	// instructions, the more of one call's waits for memory overlap the next's.
	if mode := c.mode.Load(); mode != byRecency && c.pickStore == nil && !c.recordStats {
		h := c.hasher.Hash(key)
		n := c.stores[storeIndex(h, len(c.stores))].table.Find(key, h)
		if n == nil {
			return value, false
		}
		if n.Deadline == clock.Never || c.clock.Now() <= n.Deadline {
			if mode == byCapacity {
				c.epoch.Hit(&n.Uses)
			}
			return c.copy(n.Value), true
		}
	}
	if n := c.get(key); n != nil {
		return c.copy(n.Value), true
	}
	return value, false
}

// GetRaw is [Cache.Get], with the deadline.
func (c *Cache[K, V]) GetRaw(key K) (e Entry[K, V], ok bool) {
	if n := c.get(key); n != nil {
		return c.entry(n), true
	}
	return e, false
}

func (c *Cache[K, V]) get(key K) *node[K, V] {
	s, h := c.locate(key)
	n := c.read(s, key, h)
	if c.recordStats {
		s.count(n != nil)
	}
	return n
}

// Has reports whether Get would find key. Like Get, and unlike Peek, it counts as
// a use.
func (c *Cache[K, V]) Has(key K) bool {
	s, h := c.locate(key)
	return c.read(s, key, h) != nil
}

// Peek is like [Cache.Get], but records no use and leaves an expired entry.
func (c *Cache[K, V]) Peek(key K) (value V, ok bool) {
	s, h := c.locate(key)
	n := s.table.Find(key, h)
	if n != nil && !c.live(n) {
		n = c.peekLocked(s, key, h)
	}
	if n == nil {
		return value, false
	}
	return c.copy(n.Value), true
}

// live reports whether n has a value that has not expired. It reads the clock
// only for a node with a deadline.
func (c *Cache[K, V]) live(n *node[K, V]) bool {
	return n.Deadline == clock.Never || c.clock.Now() <= n.Deadline
}

// expired is for failed nodes too.
func (c *Cache[K, V]) expired(n *node[K, V]) bool {
	d := deadline(n)
	return d != clock.Never && c.clock.Now() > d
}

// read returns the live node of key, or nil, and records the use.
func (c *Cache[K, V]) read(s *store[K, V], key K, h uint64) *node[K, V] {
	mode := c.mode.Load()
	if mode == byRecency {
		return c.readLocked(s, key, h)
	}
	n := s.table.Find(key, h)
	if n == nil {
		return nil
	}
	if !c.live(n) {
		// Not a miss yet: n may have been overwritten before it expired.
		return c.readLocked(s, key, h)
	}
	if mode == byCapacity {
		c.epoch.Hit(&n.Uses)
	}
	return n
}

func (c *Cache[K, V]) readLocked(s *store[K, V], key K, h uint64) *node[K, V] {
	c.lock(s)
	defer c.unlock(s)
	n := s.table.Find(key, h)
	if n == nil {
		return nil
	}
	if c.expired(n) {
		c.remove(s, n, h, ReasonStale)
		return nil
	}
	if c.mode.Load() == byRecency {
		c.limit.policy.Use(n.Slot, 1)
	} else {
		c.epoch.Hit(&n.Uses)
	}
	if failed(n) {
		return nil
	}
	return n
}

func (c *Cache[K, V]) peekLocked(s *store[K, V], key K, h uint64) *node[K, V] {
	s.mu.Lock()
	defer s.mu.Unlock()
	if n := s.table.Find(key, h); n != nil && c.live(n) {
		return n
	}
	return nil
}

func (c *Cache[K, V]) entry(n *node[K, V]) Entry[K, V] {
	e := Entry[K, V]{Key: n.Key, Value: c.copy(n.Value)}
	if n.Deadline != clock.Never {
		e.Expires = c.clock.Anchor().Wall(n.Deadline)
	}
	return e
}

func (s *store[K, V]) count(hit bool) {
	if hit {
		s.hits.Add(1)
	} else {
		s.misses.Add(1)
	}
}
