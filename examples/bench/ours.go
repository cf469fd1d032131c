package main

import (
	"github.com/larder-go/larder/lru"
	"github.com/larder-go/larder/lrumap"
	"github.com/larder-go/larder/memory"
	"github.com/larder-go/larder/ttlcache"
)

// must stops a run in which a refused write would pass for a fast one.
func must(err error) {
	if err != nil {
		panic(err)
	}
}

func openLRU[K key](capacity int, o options) (cache[K], error) {
	c, err := lru.New(lru.Options[K, uint64]{Max: capacity, TTL: o.TTL, TTLResolution: o.Resolution, NoLock: o.NoLock})
	return cache[K]{get: c.Get, set: func(k K, v uint64) { must(c.Set(k, v)) }, close: c.Close}, err
}

func openTTLCache[K key](capacity int, o options) (cache[K], error) {
	c, err := ttlcache.New(ttlcache.Options[K, uint64]{Max: capacity, TTL: o.TTL, CheckAgeOnGet: o.CheckAge})
	return cache[K]{get: c.Get, set: func(k K, v uint64) { must(c.Set(k, v)) }, close: c.Close}, err
}

func openLRUMap[K key](capacity int, o options) (cache[K], error) {
	c, err := lrumap.New(lrumap.Options[K, uint64]{MaxSize: capacity, MaxAge: o.TTL, CheckAgeOnGet: o.CheckAge})
	return cache[K]{get: c.Get, set: func(k K, v uint64) { must(c.Set(k, v)) }, close: c.Close}, err
}

func openMemory[K key](capacity int, o options) (cache[K], error) {
	if o.Unbounded {
		capacity = 0
	}
	c, err := memory.New(memory.Options[K, uint64]{Capacity: capacity, TTL: o.TTL, TTLResolution: o.Resolution})
	return cache[K]{get: c.Get, set: func(k K, v uint64) { must(c.Set(k, v)) }, close: c.Close}, err
}
