package memory

import (
	"cmp"
	"context"
	"errors"

	"github.com/larder-go/larder/internal/api"
	"github.com/larder-go/larder/internal/load"
	"github.com/larder-go/larder/internal/notify"
)

// GetOrSet returns the value of key. If there is none, it calls loader and stores
// the result. It takes the overrides [TTL] and [CacheError].
//
// Callers that miss one key share one load, on a goroutine of its own, and all
// get its value, its error or a [*PanicError]. Its context has the values of the
// caller that started it. A caller whose context ends stops waiting, and the
// load is cancelled when none is left. If the key is written or deleted
// meanwhile, or the result weighs more than Capacity, the callers still get the
// result, but it is not stored.
func (c *Cache[K, V]) GetOrSet(ctx context.Context, key K, loader func(context.Context) (V, error), overrides ...Override) (value V, err error) {
	set, err := settingsOf(overrides)
	if err := cmp.Or(err, api.CheckKey(key), load.CheckLoader(loader)); err != nil {
		return value, err
	}
	if value, ok := c.Get(key); ok {
		return value, nil
	}
	return c.load(ctx, key, loader, set)
}

// load is GetOrSet after a miss.
func (c *Cache[K, V]) load(ctx context.Context, key K, loader func(context.Context) (V, error), set settings) (value V, _ error) {
	k := c.claimFor(key)
	start := func() *load.Load[V] {
		c.loads.Add(1)
		return k.store.loads.Start(ctx, key, Forever, func(ctx context.Context) (V, error) {
			value, err := loader(ctx)
			if err != nil {
				return value, err
			}
			return c.copy(value), nil
		}, func(l *load.Load[V], err error) error {
			return c.settle([]pending[K, V]{{k, l}}, err, set)
		})
	}
	for {
		n, l, err := c.join(ctx, k, start)
		switch {
		case err != nil:
			return value, err
		case n != nil:
			return c.copy(n.Value), nil
		}
		loaded, err := l.Result(ctx)
		if err != nil {
			return value, err
		}
		if l.Found {
			return c.copy(loaded), nil
		}
		// That was a batch, and it had nothing for this key. loader may.
	}
}

// A claim is a key that a caller wants loaded.
type claim[K comparable, V any] struct {
	store *store[K, V]
	key   K
	hash  uint64
}

func (c *Cache[K, V]) claimFor(key K) claim[K, V] {
	s, h := c.locate(key)
	return claim[K, V]{s, key, h}
}

// join looks at k again under the lock, since a load may have ended after the
// miss. It returns one of: the live node, the load that the caller now waits for,
// or an error, which may be a cached one. start is called if there is no load.
func (c *Cache[K, V]) join(ctx context.Context, k claim[K, V], start func() *load.Load[V]) (*node[K, V], *load.Load[V], error) {
	s := k.store
	s.mu.Lock()
	defer s.mu.Unlock()
	if n := s.table.Find(k.key, k.hash); n != nil && !c.expired(n) {
		if failed(n) {
			return nil, nil, s.failures[k.key]
		}
		return n, nil, nil
	}
	if err := cmp.Or(c.checkOpen(), load.ContextError(ctx)); err != nil {
		return nil, nil, err
	}
	if l := s.loads.Join(k.key); l != nil {
		return nil, l, nil
	}
	return nil, start(), nil
}

// A pending is a claim with its load.
type pending[K comparable, V any] struct {
	claim[K, V]
	load *load.Load[V]
}

// settle ends the loads of one run, whose loader gave err, and returns the error
// for its waiters. OnRemove is called only when all have ended, or it could join
// one and wait for itself.
func (c *Cache[K, V]) settle(loads []pending[K, V], err error, set settings) (first error) {
	var removed []notify.Removal[K, V]
	first = err
	defer func() {
		if first != nil {
			c.loadErrors.Add(1)
		}
		c.report(removed)
	}()
	notify.Each(loads, func(p pending[K, V]) {
		c.lock(p.store)
		defer func() {
			removed, p.store.removed = append(removed, p.store.removed...), nil
			c.release(p.store)
		}()
		first = cmp.Or(first, c.finish(p.claim, p.load, err, set))
	})
	return first
}

// finish ends the load of k, and stores its outcome if that still stands.
func (c *Cache[K, V]) finish(k claim[K, V], l *load.Load[V], err error, set settings) error {
	s := k.store
	if !s.loads.Finish(k.key, l) {
		return err
	}
	if err != nil {
		if _, panicked := errors.AsType[*PanicError](err); set.cacheError && !panicked {
			c.putFailure(k, err, set)
		}
		return err
	}
	if !l.Found {
		return nil
	}
	w, err := c.prepare(s, k.hash, k.key, l.Value, set.ttl)
	if err == nil {
		_ = c.put(w, s.table.Find(k.key, k.hash)) // one too large to keep is still a result
	}
	return err
}

func (c *Cache[K, V]) putFailure(k claim[K, V], cause error, set settings) {
	s := k.store
	now, deadline := c.lifetime(set.ttl)
	w := write[K, V]{store: s, hash: k.hash, node: &node[K, V]{Key: k.key, Deadline: ^deadline}, weight: 1, now: now}
	if c.put(w, s.table.Find(k.key, k.hash)) != nil {
		return
	}
	if s.failures == nil {
		s.failures = map[K]error{}
	}
	s.failures[k.key] = cause
}
