package main

import (
	"fmt"
	"time"
)

// A cache is the adapter that every library stands behind, ours too. It costs
// each call one indirect jump.
type cache[K key] struct {
	get func(K) (uint64, bool)
	set func(K, uint64)

	// settle returns once every earlier set has taken effect, and close stops
	// what goroutines it can. A library that needs neither leaves them nil.
	settle, close func()
}

// options are the features that an entrant is asked for.
type options struct {
	TTL        time.Duration
	Resolution time.Duration // how long a reading of the clock may be reused
	CheckAge   bool          // a read looks at the clock, where that is optional
	NoLock     bool          // not safe to share
	Sharded    bool
	Unbounded  bool
	DropSets   bool // a set that the library turns away is not repeated
	Roomy      bool // a hash table of twice the capacity
	Replay     bool // set up for hit ratio rather than speed
}

// An entrant is a library with its options.
type entrant struct {
	Library string
	Options options
}

// String names the entrant in a table.
func (e entrant) String() string {
	name, o := e.Library, e.Options
	for _, feature := range []struct {
		on   bool
		name string
	}{
		{o.Sharded, "sharded"},
		{o.Unbounded && e.Library == "memory", "unbounded"}, // the others always are
		{o.NoLock && !o.Unbounded, "no lock"},
		{o.Roomy, "2x"},
		{o.TTL > 0, "TTL"},
		{o.Resolution > 0, o.Resolution.String()},
		{o.CheckAge, "CheckAgeOnGet"},
		{o.DropSets, "dropping"},
	} {
		if feature.on {
			name += " " + feature.name
		}
	}
	return name
}

// open makes an empty cache.
func open[K key](e entrant, capacity int) (cache[K], error) {
	openLibrary, ok := map[string]func(int, options) (cache[K], error){
		"lru":        openLRU[K],
		"ttlcache":   openTTLCache[K],
		"lrumap":     openLRUMap[K],
		"memory":     openMemory[K],
		"phuslu":     openPhuslu[K],
		"freelru":    openFreeLRU[K],
		"hashicorp":  openHashicorp[K],
		"jellydator": openJellydator[K],
		"otter":      openOtter[K],
		"theine":     openTheine[K],
		"ristretto":  openRistretto[K],
		"go-cache":   openGoCache[K],
		"map":        openMap[K],
		"xsync.Map":  openXsync[K],
	}[e.Library]
	if !ok {
		return cache[K]{}, fmt.Errorf("no library is called %q", e.Library)
	}
	c, err := openLibrary(capacity, e.Options)
	if c.settle == nil {
		c.settle = func() {}
	}
	if c.close == nil {
		c.close = func() {}
	}
	return c, err
}
