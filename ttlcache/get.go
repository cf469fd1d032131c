package ttlcache

import (
	"cmp"
	"context"
	"iter"

	"github.com/larder-go/larder/internal/api"
	"github.com/larder-go/larder/internal/load"
	"github.com/larder-go/larder/internal/seq"
)

// Get returns the value of key. Without CheckAgeOnGet, that may be an overdue
// one which the timer has yet to remove.
func (c *Cache[K, V]) Get(key K) (value V, ok bool) {
	if c.defaults.checkAge || c.defaults.updateAge {
		return c.GetWith(key)
	}
	// This is get with nothing that can panic or change an entry.
	h := c.table.Hash(key)
	c.mu.Lock()
	i := c.table.Find(key, h)
	if i != 0 {
		c.stats.Hits++
		value = c.table.Value(i)
	} else {
		c.stats.Misses++
	}
	c.mu.Unlock()
	return value, i != 0
}

// GetWith is [Cache.Get] with overrides: [CheckAgeOnGet], [UpdateAgeOnGet] and [TTL].
func (c *Cache[K, V]) GetWith(key K, overrides ...Override) (V, bool) {
	s, _ := c.defaults.with(overrides)
	h := c.table.Hash(key)
	c.mu.Lock()
	defer c.unlock()
	return c.get(key, h, s)
}

func (c *Cache[K, V]) get(key K, h uint64, s settings) (value V, ok bool) {
	i := c.find(key, h, s.checkAge)
	if i == 0 {
		c.stats.Misses++
		return value, false
	}
	if s.updateAge && s.ttl != 0 {
		c.schedule(i, deadline(c.clock.Now(), s.ttl))
	}
	c.stats.Hits++
	return c.table.Value(i), true
}

// find returns the slot of key, or 0. With checkAge it removes an overdue one.
func (c *Cache[K, V]) find(key K, h uint64, checkAge bool) uint32 {
	i := c.table.Find(key, h)
	if i != 0 && checkAge && c.overdue(i) {
		c.remove(i, ReasonStale)
		return 0
	}
	return i
}

// Peek is like [Cache.Get], but changes nothing.
func (c *Cache[K, V]) Peek(key K) (V, bool) { return c.peek(key, c.defaults.checkAge) }

// Has reports whether key has an entry, overdue or not.
func (c *Cache[K, V]) Has(key K) bool {
	_, ok := c.peek(key, false)
	return ok
}

func (c *Cache[K, V]) peek(key K, checkAge bool) (value V, ok bool) {
	h := c.table.Hash(key)
	c.mu.Lock()
	defer c.mu.Unlock()
	i := c.table.Find(key, h)
	if i == 0 || checkAge && c.overdue(i) {
		return value, false
	}
	return c.table.Value(i), true
}

// GetOrSet returns the value of key, as [Cache.GetWith] would. If there is none,
// it calls loader and stores the result, as [Cache.SetWith] would.
//
// Callers that miss one key share one load, on a goroutine of its own, and all
// get its value, its error or a [*PanicError]. Its context has the values of the
// caller that started it. A caller whose context ends stops waiting, and the
// load is cancelled when none is left. If the key is written or deleted
// meanwhile, the callers still get the result, but it is not stored.
func (c *Cache[K, V]) GetOrSet(ctx context.Context, key K, loader func(context.Context) (V, error), overrides ...Override) (value V, err error) {
	h := c.table.Hash(key)
	s, err := c.defaults.with(overrides)
	if err := cmp.Or(err, api.CheckKey(key), load.CheckLoader(loader)); err != nil {
		return value, err
	}
	if s.checkAge {
		// A step of its own: if Dispose panics, the caller must not be a waiter yet.
		c.removeOverdue(key, h)
		s.checkAge = false
	}
	value, l, err := c.getOrJoin(ctx, key, h, loader, s)
	if l == nil {
		return value, err
	}
	return l.Result(ctx)
}

func (c *Cache[K, V]) removeOverdue(key K, h uint64) {
	c.mu.Lock()
	defer c.unlock()
	c.find(key, h, true)
}

func (c *Cache[K, V]) getOrJoin(ctx context.Context, key K, h uint64, loader func(context.Context) (V, error), s settings) (value V, _ *load.Load[V], _ error) {
	c.mu.Lock()
	defer c.unlock()
	if err := c.checkWrite(s); err != nil {
		return value, nil, err
	}
	if value, ok := c.get(key, h, s); ok {
		return value, nil, nil
	}
	if err := load.ContextError(ctx); err != nil {
		return value, nil, err
	}
	if l := c.loads.Join(key); l != nil {
		return value, l, nil
	}
	c.stats.Loads++
	return value, c.startLoad(ctx, key, loader, s), nil
}

func (c *Cache[K, V]) startLoad(ctx context.Context, key K, loader func(context.Context) (V, error), s settings) *load.Load[V] {
	return c.loads.Start(ctx, key, Forever, loader, func(l *load.Load[V], err error) error {
		c.mu.Lock()
		defer c.unlock()
		if current := c.loads.Finish(key, l); err != nil {
			c.stats.LoadErrors++
		} else if current {
			c.store(key, c.table.Hash(key), l.Value, s, c.clock.Now())
		}
		return err
	})
}

// All yields the entries by deadline, soonest first, overdue ones included.
//
// The keys are copied when the loop starts, and each value is read at its turn.
// So the loop body may use the cache, and a key that stays in it is yielded once.
func (c *Cache[K, V]) All() iter.Seq2[K, V] {
	return seq.Entries(c.keys, func(key K) (V, bool) { return c.peek(key, false) })
}

// Keys yields the keys of [Cache.All].
func (c *Cache[K, V]) Keys() iter.Seq[K] { return seq.Keys(c.All()) }

// Values yields the values of [Cache.All].
func (c *Cache[K, V]) Values() iter.Seq[V] { return seq.Values(c.All()) }

func (c *Cache[K, V]) keys() []K {
	c.mu.Lock()
	defer c.mu.Unlock()
	keys := make([]K, 0, c.table.Len())
	for _, i := range c.queue.Sorted() {
		keys = append(keys, c.table.Key(i))
	}
	return keys
}
