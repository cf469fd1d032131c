package main

import (
	"errors"

	"github.com/Yiling-J/theine-go"
	"github.com/dgraph-io/ristretto/v2"
	"github.com/elastic/go-freelru"
	hashicorp "github.com/hashicorp/golang-lru/v2"
	"github.com/hashicorp/golang-lru/v2/expirable"
	jellydator "github.com/jellydator/ttlcache/v3"
	"github.com/maypok86/otter/v2"
	gocache "github.com/patrickmn/go-cache"
	phuslu "github.com/phuslu/lru"
	"github.com/puzpuzpuz/xsync/v4"
	"github.com/zeebo/xxh3"
)

// peerModules are the modules whose versions a report gives.
var peerModules = []string{
	"github.com/phuslu/lru",
	"github.com/elastic/go-freelru",
	"github.com/hashicorp/golang-lru/v2",
	"github.com/jellydator/ttlcache/v3",
	"github.com/maypok86/otter/v2",
	"github.com/Yiling-J/theine-go",
	"github.com/dgraph-io/ristretto/v2",
	"github.com/patrickmn/go-cache",
	"github.com/puzpuzpuz/xsync/v4",
}

func openPhuslu[K key](capacity int, o options) (cache[K], error) {
	shards := phuslu.WithShards[K, uint64](1)
	if o.Sharded {
		shards = phuslu.WithShards[K, uint64](0) // its default
	}
	if ttl := o.TTL; ttl > 0 {
		c := phuslu.NewTTLCache(capacity, shards)
		return cache[K]{get: c.Get, set: func(k K, v uint64) { c.Set(k, v, ttl) }}, nil
	}
	c := phuslu.NewLRUCache(capacity, shards)
	return cache[K]{get: c.Get, set: func(k K, v uint64) { c.Set(k, v) }}, nil
}

// openFreeLRU calls each of its three types directly: its Cache interface
// would cost a second indirect jump.
func openFreeLRU[K key](capacity int, o options) (cache[K], error) {
	// The caller supplies the hash. Its README picks XXH3 for strings, and none
	// that it lists for integers is cheaper than one multiplication.
	hash, ok := any(func(k string) uint32 { return uint32(xxh3.HashString(k)) }).(func(K) uint32)
	if !ok {
		hash = any(func(k uint64) uint32 { return uint32(k * golden >> 32) }).(func(K) uint32)
	}
	size := uint32(capacity)
	if o.Roomy {
		size *= 2
	}
	switch {
	case o.Sharded:
		c, err := freelru.NewSharded[K, uint64](uint32(capacity), hash)
		if err != nil {
			return cache[K]{}, err
		}
		c.SetLifetime(o.TTL)
		return cache[K]{get: c.Get, set: func(k K, v uint64) { c.Add(k, v) }}, nil
	case o.NoLock:
		c, err := freelru.NewWithSize[K, uint64](uint32(capacity), size, hash)
		if err != nil {
			return cache[K]{}, err
		}
		c.SetLifetime(o.TTL)
		return cache[K]{get: c.Get, set: func(k K, v uint64) { c.Add(k, v) }}, nil
	}
	c, err := freelru.NewSyncedWithSize[K, uint64](uint32(capacity), size, hash)
	if err != nil {
		return cache[K]{}, err
	}
	c.SetLifetime(o.TTL)
	return cache[K]{get: c.Get, set: func(k K, v uint64) { c.Add(k, v) }}, nil
}

func openHashicorp[K key](capacity int, o options) (cache[K], error) {
	if o.TTL > 0 {
		c := expirable.NewLRU[K, uint64](capacity, nil, o.TTL)
		return cache[K]{get: c.Get, set: func(k K, v uint64) { c.Add(k, v) }}, nil
	}
	c, err := hashicorp.New[K, uint64](capacity)
	return cache[K]{get: c.Get, set: func(k K, v uint64) { c.Add(k, v) }}, err
}

func openJellydator[K key](capacity int, o options) (cache[K], error) {
	c := jellydator.New(
		jellydator.WithCapacity[K, uint64](uint64(capacity)),
		jellydator.WithTTL[K, uint64](o.TTL),
		jellydator.WithDisableTouchOnHit[K, uint64](), // nobody else extends a lifetime on a hit
	)
	go c.Start()
	return cache[K]{
		get: func(k K) (uint64, bool) {
			if item := c.Get(k); item != nil {
				return item.Value(), true
			}
			return 0, false
		},
		set:   func(k K, v uint64) { c.Set(k, v, jellydator.DefaultTTL) },
		close: c.Stop,
	}, nil
}

func openOtter[K key](capacity int, o options) (cache[K], error) {
	opt := &otter.Options[K, uint64]{MaximumSize: capacity, InitialCapacity: capacity}
	if o.TTL > 0 {
		opt.ExpiryCalculator = otter.ExpiryWriting[K, uint64](o.TTL)
	}
	if o.Resolution > 0 {
		opt.Clock = otter.NewCoarseClock(o.Resolution) // stops once it is unreachable
	}
	if o.Replay {
		// Presizing starts its frequency sketch earlier, which moves hit ratios
		// by several points either way. The default is the fair figure.
		opt.InitialCapacity = 0
		opt.Executor = func(task func()) { task() }
	}
	c, err := otter.New(opt)
	return cache[K]{
		get:    c.GetIfPresent,
		set:    func(k K, v uint64) { c.Set(k, v) },
		settle: c.CleanUp,
		close:  func() { c.StopAllGoroutines() },
	}, err
}

func openTheine[K key](capacity int, _ options) (cache[K], error) {
	c, err := theine.NewBuilder[K, uint64](int64(capacity)).Build()
	return cache[K]{get: c.Get, set: func(k K, v uint64) { c.Set(k, v, 1) }, settle: c.Wait, close: c.Close}, err
}

func openRistretto[K key](capacity int, o options) (cache[K], error) {
	c, err := ristretto.NewCache(&ristretto.Config[K, uint64]{
		NumCounters:        10 * int64(capacity),
		MaxCost:            int64(capacity),
		BufferItems:        64,
		IgnoreInternalCost: true, // so that MaxCost counts entries
	})
	// Set drops a new key when the write buffer is full.
	set := func(k K, v uint64) {
		for !c.Set(k, v, 1) {
			c.Wait()
		}
	}
	if o.DropSets {
		set = func(k K, v uint64) { c.Set(k, v, 1) }
	}
	return cache[K]{get: c.Get, set: set, settle: c.Wait, close: c.Close}, err
}

func openGoCache[K key](int, options) (cache[K], error) {
	c := gocache.New(gocache.NoExpiration, 0)
	adapter, ok := any(cache[string]{
		get: func(k string) (uint64, bool) {
			v, ok := c.Get(k)
			n, _ := v.(uint64)
			return n, ok
		},
		set: func(k string, v uint64) { c.Set(k, v, gocache.NoExpiration) },
	}).(cache[K])
	if !ok {
		return adapter, errors.New("go-cache takes only string keys")
	}
	return adapter, nil
}

func openMap[K key](capacity int, _ options) (cache[K], error) {
	m := make(map[K]uint64, capacity)
	return cache[K]{
		get: func(k K) (uint64, bool) { v, ok := m[k]; return v, ok },
		set: func(k K, v uint64) { m[k] = v },
	}, nil
}

func openXsync[K key](capacity int, _ options) (cache[K], error) {
	m := xsync.NewMap[K, uint64](xsync.WithPresize(capacity))
	return cache[K]{get: m.Load, set: m.Store}, nil
}
