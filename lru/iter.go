package lru

import (
	"iter"
	"slices"

	"github.com/larder-go/larder/internal/seq"
	"github.com/larder-go/larder/internal/table"
)

// All yields the entries from most to least recently used, without changing
// that order. It skips stale ones unless the cache has AllowStale.
//
// The keys are copied when the loop starts, and each value is read at its turn.
// So the loop body may use the cache, and a key that stays in it is yielded once.
func (c *Cache[K, V]) All() iter.Seq2[K, V] { return seq.Entries(c.keysByRecency, c.Peek) }

// Keys yields the keys of [Cache.All].
func (c *Cache[K, V]) Keys() iter.Seq[K] { return seq.Keys(c.All()) }

// Values yields the values of [Cache.All].
func (c *Cache[K, V]) Values() iter.Seq[V] { return seq.Values(c.All()) }

// Backward is [Cache.All] from least to most recently used.
func (c *Cache[K, V]) Backward() iter.Seq2[K, V] { return seq.Entries(c.keys, c.Peek) }

// BackwardKeys yields the keys of [Cache.Backward].
func (c *Cache[K, V]) BackwardKeys() iter.Seq[K] { return seq.Keys(c.Backward()) }

// BackwardValues yields the values of [Cache.Backward].
func (c *Cache[K, V]) BackwardValues() iter.Seq[V] { return seq.Values(c.Backward()) }

// Find looks through [Cache.All] for the first entry that match accepts, and
// returns what [Cache.GetWith] gives for it. match runs unlocked and may use the
// cache. An entry that is written while match looks at it is passed over.
func (c *Cache[K, V]) Find(match func(K, V) bool, overrides ...Override) (value V, ok bool) {
	s, _ := c.defaults.with(overrides)
	c.search(c.keysByRecency(), c.opts.AllowStale, match, func(i uint32) bool {
		value, ok = c.get(i, &s, nil)
		return false
	})
	return value, ok
}

// keys returns every key, least recent first.
func (c *Cache[K, V]) keys() []K {
	c.lock()
	defer c.unlock()
	keys := make([]K, 0, c.table.Len())
	for i := range c.order.All {
		keys = append(keys, c.table.Key(i))
	}
	return keys
}

func (c *Cache[K, V]) keysByRecency() []K {
	keys := c.keys()
	slices.Reverse(keys)
	return keys
}

// search is Table.Search over the entries that are visible.
func (c *Cache[K, V]) search(keys []K, staleToo bool, match func(K, V) bool, found func(i uint32) bool) {
	c.table.Search(keys, table.Search[K, V]{
		Lock: c.lock, Unlock: c.unlock,
		Visible: func(i uint32) bool { return c.visible(i, staleToo) },
		Match:   match,
		Found:   found,
	})
}
