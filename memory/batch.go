package memory

import (
	"cmp"
	"context"

	"github.com/larder-go/larder/internal/api"
	"github.com/larder-go/larder/internal/load"
)

// GetOrSetMany returns the values of keys. It calls loader at most once, with
// those that are missing and that no one else is loading, and stores what that
// returns for them. It waits for the other loads too, so overlapping batches load
// each key once. A key that its loader leaves out, even if that is another call's,
// is left out of the result and is not remembered. In all else it is like [Cache.GetOrSet].
//
// If a load fails, GetOrSetMany returns the first such error along with the values
// of all other keys. A map that a loader returns beside an error is ignored.
func (c *Cache[K, V]) GetOrSetMany(ctx context.Context, keys []K, loader func(ctx context.Context, missing []K) (map[K]V, error), overrides ...Override) (map[K]V, error) {
	set, err := settingsOf(overrides)
	if loader == nil {
		err = load.CheckLoader[V](nil)
	}
	for _, key := range keys {
		err = cmp.Or(err, api.CheckKey(key))
	}
	if err != nil {
		return nil, err
	}

	// The reads come first: they may call OnRemove, which must not find a load
	// that has been claimed and has yet to start.
	values := make(map[K]V, len(keys))
	seen := make(map[K]bool, len(keys))
	var missing []claim[K, V]
	for _, key := range keys {
		if seen[key] {
			continue
		}
		seen[key] = true
		if value, ok := c.Get(key); ok {
			values[key] = value
		} else {
			missing = append(missing, c.claimFor(key))
		}
	}

	b := batch[K, V]{cache: c, loader: loader, settings: set}
	defer b.leave()
	err = b.claim(ctx, missing, values)
	for _, p := range append(b.joined, b.own...) {
		if failure := p.load.Run.Wait(ctx); failure != nil {
			err = cmp.Or(err, failure)
		} else if p.load.Found {
			values[p.key] = c.copy(p.load.Value)
		}
	}
	return values, err
}

// A batch is one call of GetOrSetMany. It is one waiter of its own run, and one of
// another's for each key that it joined.
type batch[K comparable, V any] struct {
	cache    *Cache[K, V]
	loader   func(context.Context, []K) (map[K]V, error)
	settings settings

	run         *load.Run // nil while own is empty
	own, joined []pending[K, V]
}

// claim joins or takes on the load of each key, and starts the run. It adds to
// values those that have arrived since the miss.
func (b *batch[K, V]) claim(ctx context.Context, missing []claim[K, V], values map[K]V) (first error) {
	defer func() {
		if b.run != nil { // even after a panic, since others may have joined
			b.cache.loads.Add(1)
			b.run.Go(b.work, func(err error) error { return b.cache.settle(b.own, err, b.settings) })
		}
	}()
	for _, k := range missing {
		n, l, err := b.cache.join(ctx, k, func() *load.Load[V] {
			if b.run == nil {
				b.run = load.NewRun(ctx, Forever)
			}
			return k.store.loads.Add(k.key, b.run)
		})
		switch {
		case err != nil:
			first = cmp.Or(first, err)
		case n != nil:
			values[k.key] = b.cache.copy(n.Value)
		case l.Run == b.run:
			b.own = append(b.own, pending[K, V]{k, l})
		default:
			b.joined = append(b.joined, pending[K, V]{k, l})
		}
	}
	return first
}

func (b *batch[K, V]) work(ctx context.Context) error {
	keys := make([]K, len(b.own))
	for i, p := range b.own {
		keys[i] = p.key
	}
	values, err := b.loader(ctx, keys)
	if err != nil {
		return err
	}
	for _, p := range b.own {
		if value, ok := values[p.key]; ok {
			p.load.Value, p.load.Found = b.cache.copy(value), true
		}
	}
	return nil
}

func (b *batch[K, V]) leave() {
	if b.run != nil {
		b.run.Leave()
	}
	for _, p := range b.joined {
		p.load.Run.Leave()
	}
}
