package main

import (
	"fmt"
	"math/rand/v2"
	"slices"
)

// A workload is a pattern of calls to a full cache.
type workload string

const (
	hit        workload = "hit"        // Get; Zipf over the resident keys
	mixed      workload = "mixed"      // Get, then Set on a miss; Zipf over mixedSpan capacities
	churn      workload = "churn"      // Set of a key never seen before
	reads      workload = "reads"      // hit, on every core
	overwrites workload = "overwrites" // reads, with every fourth call a Set
)

const mixedSpan = 16

func (w workload) parallel() bool { return w == reads || w == overwrites }

// resident reports whether w uses only keys that the cache holds. Only then do
// its requests mean the same when they are repeated.
func (w workload) resident() bool { return w != mixed && w != churn }

// serve makes one request for each key, and counts the misses. Values count up
// from v, so that no write is of the value already there.
func (c cache[K]) serve(w workload, keys []K, v uint64) (misses int) {
	switch w {
	case hit, reads:
		for _, k := range keys {
			if _, ok := c.get(k); !ok {
				misses++
			}
		}
	case overwrites:
		for i, k := range keys {
			if i%4 == 0 {
				c.set(k, v+uint64(i))
			} else if _, ok := c.get(k); !ok {
				misses++
			}
		}
	case mixed:
		for i, k := range keys {
			if _, ok := c.get(k); !ok {
				misses++
				c.set(k, v+uint64(i))
			}
		}
	case churn:
		for i, k := range keys {
			c.set(k, v+uint64(i))
		}
	}
	return misses
}

// A subject is a cache under measurement.
type subject[K key] struct {
	cache[K]
	capacity int
	rng      *rand.Rand
	unused   int   // no key from this number up has been made
	held     []int // the resident keys, once known
	prepared bool  // whether the heap has been
}

func newSubject[K key](t turn) (*subject[K], error) {
	c, err := open[K](t.Entrant, t.Capacity)
	return &subject[K]{cache: c, capacity: t.Capacity, rng: rand.New(rand.NewPCG(t.Seed, 0)), unused: mixedSpan * t.Capacity}, err
}

// filling returns the keys that fill the cache: the most popular of mixed, in
// an order that keeps popular entries from being neighbours in memory.
func (s *subject[K]) filling() []K { return makeKeys[K](s.rng.Perm(s.capacity)) }

// fill stores the keys, pausing so that no write buffer overflows.
func (s *subject[K]) fill(keys []K) {
	for batch := range slices.Chunk(keys, 1024) {
		s.serve(churn, batch, 0)
		s.settle()
	}
}

// requests returns the keys of n requests. For a resident workload the cache
// must not have evicted since it was filled.
func (s *subject[K]) requests(w workload, n int) ([]K, error) {
	switch w {
	case mixed:
		return makeKeys[K](zipf(s.rng, mixedSpan*s.capacity, n)), nil
	case churn:
		s.unused += n
		return makeKeys[K](sequence(s.unused-n, n)), nil
	}
	// A sharded cache evicts before it is quite full, so ask what it kept.
	if s.held == nil {
		for id, k := range makeKeys[K](sequence(0, s.capacity)) {
			if _, ok := s.get(k); ok {
				s.held = append(s.held, id)
			}
		}
	}
	held := s.held
	if len(held) < s.capacity/2 {
		return nil, fmt.Errorf("the cache kept only %d of %d keys", len(held), s.capacity)
	}
	ids := zipf(s.rng, len(held), n)
	for i, rank := range ids {
		ids[i] = held[rank]
	}
	return makeKeys[K](ids), nil
}
