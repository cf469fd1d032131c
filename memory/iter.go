package memory

import (
	"iter"

	"github.com/larder-go/larder/internal/seq"
)

// All yields the entries in no particular order, and records no use. It removes
// the expired ones that it meets.
//
// Each store's keys are copied when the loop reaches it, and each value is read
// at its turn. So the loop body may use the cache, and a key that stays in it is
// yielded once.
func (c *Cache[K, V]) All() iter.Seq2[K, V] {
	return func(yield func(K, V) bool) {
		c.nodes(func(_ uint64, n *node[K, V]) bool { return yield(n.Key, c.copy(n.Value)) })
	}
}

// Keys yields the keys of [Cache.All].
func (c *Cache[K, V]) Keys() iter.Seq[K] {
	return func(yield func(K) bool) {
		c.nodes(func(_ uint64, n *node[K, V]) bool { return yield(n.Key) })
	}
}

// Values yields the values of [Cache.All].
func (c *Cache[K, V]) Values() iter.Seq[V] { return seq.Values(c.All()) }

// Items yields the entries of [Cache.All], with their deadlines.
func (c *Cache[K, V]) Items() iter.Seq[Entry[K, V]] {
	return func(yield func(Entry[K, V]) bool) {
		c.nodes(func(_ uint64, n *node[K, V]) bool { return yield(c.entry(n)) })
	}
}

// nodes yields each live node with its hash, and removes each expired one.
func (c *Cache[K, V]) nodes(yield func(uint64, *node[K, V]) bool) {
	for i := range c.stores {
		s := &c.stores[i]
		for _, key := range s.keys() {
			h := inStore(c.hasher.Hash(key), i)
			if n := c.current(s, key, h); n != nil && !failed(n) && !yield(h, n) {
				return
			}
		}
	}
}

// current returns the node of key, unless there is none or it has expired.
func (c *Cache[K, V]) current(s *store[K, V], key K, h uint64) *node[K, V] {
	for {
		n := s.table.Find(key, h)
		if n == nil || !c.expired(n) {
			return n
		}
		if c.removeUnchanged(n, h, ReasonStale) {
			return nil
		}
	}
}

func (s *store[K, V]) keys() []K {
	s.mu.Lock()
	defer s.mu.Unlock()
	keys := make([]K, 0, s.table.Len())
	for n := range s.table.Nodes() {
		keys = append(keys, n.Key)
	}
	return keys
}
