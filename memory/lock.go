package memory

import "github.com/larder-go/larder/internal/notify"

// There are two kinds of lock: the limit's, and one for each store. The limit's
// comes first. Only its holder may hold several stores, so those need no order.
//
//	               no limit   Capacity              LRUSize
//	hit, miss      none       none                  both
//	overwrite      store      store, if no Weigh    both
//	other writes   store      both                  both
//
// Holding both is always safe, so a change of mode cannot catch a caller out.

// lock takes what any change to s needs.
func (c *Cache[K, V]) lock(s *store[K, V]) {
	if c.mode.Load() == unlimited {
		s.mu.Lock()
		if c.mode.Load() == unlimited {
			return
		}
		s.mu.Unlock()
	}
	c.limit.mu.Lock()
	s.mu.Lock()
	s.holdsLimit = true
}

// lockKey takes what a write of key needs, and returns the node that key has.
func (c *Cache[K, V]) lockKey(s *store[K, V], key K, h uint64) *node[K, V] {
	if c.mode.Load() == byCapacity && c.weigh == nil && s.table.Find(key, h) != nil {
		s.mu.Lock()
		if old := s.table.Find(key, h); old != nil && c.mode.Load() != byRecency {
			return old
		}
		s.mu.Unlock()
	}
	c.lock(s)
	return s.table.Find(key, h)
}

// unlock undoes lock or lockKey, and reports the removals made since.
func (c *Cache[K, V]) unlock(s *store[K, V]) {
	if c.onRemove == nil {
		c.release(s)
		return
	}
	var buf [notify.Few]notify.Removal[K, V]
	removed := notify.Take(&s.removed, buf[:])
	c.release(s)
	c.report(removed)
}

func (c *Cache[K, V]) release(s *store[K, V]) {
	if !s.holdsLimit {
		s.mu.Unlock()
		return
	}
	s.holdsLimit = false
	s.mu.Unlock()
	c.limit.mu.Unlock()
}

// withAllLocks runs f with no write under way. Readers go on.
func (c *Cache[K, V]) withAllLocks(f func()) {
	c.limit.mu.Lock()
	defer c.limit.mu.Unlock()
	for i := range c.stores {
		c.stores[i].mu.Lock()
	}
	defer func() {
		for i := range c.stores {
			c.stores[i].mu.Unlock()
		}
	}()
	f()
}

// eachStore calls f for each store in turn, locked. Under a limit, no entry comes
// or goes meanwhile, so a count never exceeds it.
func (c *Cache[K, V]) eachStore(f func(*store[K, V])) {
	c.limit.mu.Lock()
	defer c.limit.mu.Unlock()
	for i := range c.stores {
		s := &c.stores[i]
		s.mu.Lock()
		f(s)
		s.mu.Unlock()
	}
}

// reportTo returns where a holder of s queues removals, or nil if no one listens.
func (c *Cache[K, V]) reportTo(s *store[K, V]) *[]notify.Removal[K, V] {
	if c.onRemove == nil {
		return nil
	}
	return &s.removed
}

// report calls OnRemove. It passes copies, since a reader may still be copying
// the values itself.
func (c *Cache[K, V]) report(removed []notify.Removal[K, V]) {
	notify.Each(removed, func(r notify.Removal[K, V]) { c.onRemove(r.Key, c.copy(r.Value), r.Reason) })
}
