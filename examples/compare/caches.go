package main

import (
	"cmp"
	"time"

	"github.com/larder-go/larder/lru"
	"github.com/larder-go/larder/lrumap"
	"github.com/larder-go/larder/memory"
	"github.com/larder-go/larder/ttlcache"
)

// cache is the part of their common API that a replay needs.
type cache interface {
	Get(key uint64) (uint64, bool)
	Set(key, value uint64) error
	Len() int
	Close()
}

// settings are what every cache in a comparison is given.
type settings struct {
	capacity int
	ttl      time.Duration    // 0 for none
	now      func() time.Time // nil without a ttl
}

type contender struct {
	name string
	open func(settings) (cache, error)
}

var contenders = []contender{
	{"lru", func(s settings) (cache, error) {
		return lru.New(lru.Options[uint64, uint64]{Max: s.capacity, TTL: s.ttl, Now: s.now})
	}},
	{"ttlcache", func(s settings) (cache, error) {
		return ttlcache.New(ttlcache.Options[uint64, uint64]{
			Max: s.capacity, TTL: cmp.Or(s.ttl, ttlcache.Forever), CheckAgeOnGet: s.ttl > 0, Now: s.now,
		})
	}},
	{"lrumap", func(s settings) (cache, error) {
		return lrumap.New(lrumap.Options[uint64, uint64]{
			MaxSize: s.capacity, MaxAge: s.ttl, CheckAgeOnGet: s.ttl > 0, Now: s.now,
		})
	}},
	{"memory-lru", func(s settings) (cache, error) {
		return memory.New(memory.Options[uint64, uint64]{LRUSize: s.capacity, TTL: s.ttl, Now: s.now})
	}},
	{"memory", func(s settings) (cache, error) {
		return memory.New(memory.Options[uint64, uint64]{Capacity: s.capacity, TTL: s.ttl, Now: s.now})
	}},
}
