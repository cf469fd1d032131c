package main

import (
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"time"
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
	unused   int // no key from this number up has been made
}

func newSubject[K key](t turn) (*subject[K], error) {
	c, err := open[K](t.Entrant, t.Capacity)
	return &subject[K]{c, t.Capacity, rand.New(rand.NewPCG(t.Seed, 0)), mixedSpan * t.Capacity}, err
}

// filling returns the keys that fill the cache: the most popular of mixed, in
// an order that keeps popular entries from being neighbours in memory.
func (s *subject[K]) filling() []K { return makeKeys[K](s.rng.Perm(s.capacity)) }

// fill stores the keys, pausing so that no write buffer overflows.
func (s *subject[K]) fill(keys []K) {
	for batch := range slices.Chunk(keys, batchSize) {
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
	held := make([]int, 0, s.capacity)
	for id, k := range makeKeys[K](sequence(0, s.capacity)) {
		if _, ok := s.get(k); ok {
			held = append(held, id)
		}
	}
	if len(held) < s.capacity/2 {
		return nil, fmt.Errorf("the cache kept only %d of %d keys", len(held), s.capacity)
	}
	ids := zipf(s.rng, len(held), n)
	for i, rank := range ids {
		ids[i] = held[rank]
	}
	return makeKeys[K](ids), nil
}

// A timing is the outcome of a workload.
type timing struct {
	Nanos    float64 // elapsed time over the requests of all goroutines
	HitRatio float64
	Slowest  time.Duration // request of the warm-up, if the workload evicts
}

// batchSize is the number of requests between two looks at the clock.
const batchSize = 1024

// measure warms the cache up with w and then times it, until limit has passed or
// the requests have run out. With repeat they never do.
func (s *subject[K]) measure(w workload, limit time.Duration, repeat bool) (timing, error) {
	const most = 1 << 20
	warmUp, timed := 4*s.capacity, 8*s.capacity
	if w.resident() {
		warmUp, timed = s.capacity, 4*s.capacity
	}
	warmUp, timed = min(warmUp, most), min(timed, most)
	keys, err := s.requests(w, warmUp+timed)
	if err != nil {
		return timing{}, err
	}
	prepareHeap()
	var slowest time.Duration
	if w.resident() {
		s.serve(w, keys[:warmUp], 0)
	} else {
		slowest = s.slowest(w, keys[:warmUp])
	}
	s.settle()
	keys = keys[warmUp:]

	workers := 1
	if w.parallel() {
		workers = runtime.GOMAXPROCS(0)
	}
	batches := slices.Collect(slices.Chunk(keys, batchSize))
	var served, missed atomic.Int64
	var wg sync.WaitGroup
	start := time.Now()
	for worker := range workers {
		wg.Go(func() {
			first, requests, misses := worker*len(batches)/workers, 0, 0
			for i := 0; repeat || w.resident() || i < len(batches); i++ {
				batch := batches[(first+i)%len(batches)]
				misses += s.serve(w, batch, uint64(worker+1)<<48+uint64(requests))
				requests += len(batch)
				if time.Since(start) >= limit {
					break
				}
			}
			served.Add(int64(requests))
			missed.Add(int64(misses))
		})
	}
	wg.Wait()
	s.settle() // a write that is still queued is not done
	elapsed := time.Since(start)

	if w.resident() && missed.Load() > 0 {
		return timing{}, fmt.Errorf("%s: %d reads of resident keys missed", w, missed.Load())
	}
	n := float64(served.Load())
	return timing{float64(elapsed) / n, 1 - float64(missed.Load())/n, slowest}, nil
}
