package memory

import (
	"time"

	"github.com/larder-go/larder/internal/clock"
	"github.com/larder-go/larder/memory/internal/node"
	"github.com/larder-go/larder/memory/internal/policy"
)

// An Entry is a value with its key and deadline.
type Entry[K comparable, V any] struct {
	Key     K
	Value   V
	Expires time.Time // the end of its TTL, or zero if it has none; MaxIdle may end it sooner
}

// Get returns the value of key, and records the use. It never returns an expired or
// stale value.
func (c *Cache[K, V]) Get(key K) (value V, ok bool) {
	if n := c.lookUp(key, hitsAndMisses); n != nil {
		return c.copy(c.layout.Value(n)), true
	}
	return value, false
}

// GetRaw is [Cache.Get], with the deadline.
func (c *Cache[K, V]) GetRaw(key K) (e Entry[K, V], ok bool) {
	if n := c.lookUp(key, hitsAndMisses); n != nil {
		return c.entryOf(key, n), true
	}
	return e, false
}

// Has reports whether Get would find key. Like Get, and unlike Peek, it counts as
// a use.
func (c *Cache[K, V]) Has(key K) bool {
	if c.recorder != nil { // lookUp would count a hit
		return c.search(key, c.hasher.Hash(key), neither) != nil
	}
	return c.lookUp(key, hitsOnly) != nil // without a recorder, nothing is counted
}

// Peek is like [Cache.Get], but records no use and leaves an expired entry.
func (c *Cache[K, V]) Peek(key K) (value V, ok bool) {
	at := c.locate(key)
	// A node that is not fresh may have been overwritten before it expired, so it is a
	// miss only if the key still has it, and it was not being renewed.
	for seen, n := (*node.Node[K, V])(nil), at.find(); n != nil && n != seen; seen, n = n, at.find() {
		now := c.nowFor(n)
		if c.lifeOf(n, now) != fresh {
			at.store.awaitRenewal()
		}
		if c.lifeOf(n, now) == fresh {
			return c.valueOf(n), true
		}
	}
	return value, false
}

// A tally says which results of a lookup are counted.
type tally uint8

const (
	neither  tally = iota
	hitsOnly       // a loading call may yet answer with a stale value
	hitsAndMisses
)

// lookUp returns the node of key if that is fresh, and records the use. It removes
// one that is gone. count must be hitsOnly or hitsAndMisses.
func (c *Cache[K, V]) lookUp(key K, count tally) *node.Node[K, V] {
	// This is search, cut down to a hit in the first cell that is tried. The fewer the
	// instructions, the more of one call's waits for memory overlap the next's. With
	// StoreHashAlgorithm the store may be the wrong one, which only finds nothing.
	h := c.hasher.Hash(key)
	i := storeIndex(h, len(c.stores))
	home := c.stores[i].table.Home(h)
	cells := home.Match(h)
	if cells == 0 {
		return c.search(key, h, count)
	}
	n := home.Node(cells.First())
	if n == nil || n.Key != key || c.exactLRU.Load() {
		return c.search(key, h, count)
	}
	if n.Deadline() != node.Never || c.maxIdle != 0 {
		if now := c.clock.Now(); !n.Deadline().FreshValue(now) || c.maxIdle != 0 && !c.stayAwake(n, now) {
			return c.search(key, h, count)
		}
	}
	c.epoch.Hit(&n.Uses)
	if r := c.recorder; r != nil {
		// This is Cache.count, written out. The cases compile to fewer instructions than && does.
		r.lookups.Count(true)
		switch {
		case !r.sizing:
		case !r.samples(h):
		case !r.settled(h):
			c.sampleLookup(withStore(h, i), n)
		}
	}
	return n
}

// search is lookUp for every case.
func (c *Cache[K, V]) search(key K, h uint64, count tally) *node.Node[K, V] {
	i := storeIndex(h, len(c.stores))
	if c.opts.StoreHashAlgorithm != nil {
		i = c.chooseStore(key)
	}
	s, h := &c.stores[i], withStore(h, i)

	n := s.table.Find(key, h)
	switch {
	case n == nil:
		if c.epoch.Sampled(h) {
			s.noteMiss(h)
		}
	case !c.exactLRU.Load() && (n.Deadline() == node.Never && c.maxIdle == 0 || c.stillFresh(n)):
		c.epoch.Hit(&n.Uses)
	default:
		// Not a miss yet: n may have been overwritten before it expired.
		n = c.lookUpLocked(place[K, V]{key, h, s})
	}
	if c.recorder != nil && (count == hitsAndMisses || count == hitsOnly && n != nil) {
		c.count(h, n)
	}
	return n
}

// stillFresh reports whether n is fresh, and if so records the use for MaxIdle.
func (c *Cache[K, V]) stillFresh(n *node.Node[K, V]) bool {
	now := c.clock.Now()
	return n.Deadline().FreshValue(now) && (c.maxIdle == 0 || c.stayAwake(n, now))
}

func (c *Cache[K, V]) lookUpLocked(at place[K, V]) *node.Node[K, V] {
	w := c.lock(at.store)
	defer w.unlock()
	n := at.find()
	if n == nil {
		return nil
	}
	now := c.nowFor(n)
	switch c.lifeOf(n, now) {
	case fresh:
		c.use(w.p, n, now)
		return n
	case failed:
		c.use(w.p, n, now)
	case gone:
		w.remove(n, at.hash, ReasonStale)
	}
	return nil
}

// noteMiss tells the policy of a miss, unless that would mean waiting.
func (s *store[K, V]) noteMiss(h uint64) {
	if p := s.partition.Load(); p.mu.TryLock() {
		if s.partition.Load() == p && p.policy.Kind() == policy.S3FIFO {
			p.policy.Miss(h)
		}
		p.mu.Unlock()
	}
}

// entryOf returns n's entry for a caller. It needs no lock.
func (c *Cache[K, V]) entryOf(key K, n *node.Node[K, V]) Entry[K, V] {
	value, deadline := c.valueAndDeadline(n)
	return c.entry(key, c.copy(value), deadline.At())
}

func (c *Cache[K, V]) entry(key K, value V, deadline clock.Time) Entry[K, V] {
	e := Entry[K, V]{Key: key, Value: value}
	if deadline != clock.Never {
		e.Expires = c.clock.Anchor().Wall(deadline)
	}
	return e
}
