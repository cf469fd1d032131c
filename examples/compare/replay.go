package main

import (
	"fmt"
	"io"
	"math"
	"runtime"
	"sync/atomic"
	"time"

	"github.com/larder-go/larder/examples/compare/internal/belady"
	"github.com/larder-go/larder/examples/internal/trace"
)

// optimal names the row of Belady's optimum, which has no cost to measure.
const optimal = "optimal"

// A report has the results for one subject, by capacity and then by cache.
type report struct {
	subject
	ttl     time.Duration
	results []result
}

type result struct {
	Workload      string  `json:"workload,omitempty"` // only if generated
	Cache         string  `json:"cache"`
	Capacity      int     `json:"capacity"`
	Requests      int     `json:"requests"`
	Hits          int     `json:"hits"`
	NsPerRequest  float64 `json:"ns_per_request"`
	BytesPerEntry float64 `json:"bytes_per_entry"`
}

func (r result) percent() float64 { return 100 * float64(r.Hits) / float64(r.Requests) }

// measure replays s through every cache at every capacity. It runs one at a
// time, so that they disturb neither each other's timing nor the heap's size.
func measure(s subject, capacities []int, ttl time.Duration, terminal io.Writer) (report, error) {
	t := s.trace
	bar := newProgress(terminal, "replaying", int64(len(t.Keys))*int64(len(capacities)*len(contenders)))
	defer bar.close()

	// ttlcache rounds deadlines up to a millisecond, and the ceiling must allow
	// for that. The sum overflows for a huge ttl.
	future := belady.New(t, max(ttl, ttl+time.Millisecond))
	rep := report{subject: s, ttl: ttl}
	for _, capacity := range capacities {
		row := result{Capacity: capacity, Requests: len(t.Keys)}
		if s.generated {
			row.Workload = s.name
		}
		for _, c := range contenders {
			r := row
			if err := r.measure(c, t, ttl, bar); err != nil {
				return report{}, fmt.Errorf("%s at capacity %d: %w", c.name, capacity, err)
			}
			rep.results = append(rep.results, r)
		}
		row.Cache, row.Hits = optimal, future.Hits(capacity)
		rep.results = append(rep.results, row)
	}
	return rep, nil
}

// measure fills in what a cache of r.Capacity entries does with t.
func (r *result) measure(con contender, t *trace.Trace, ttl time.Duration, bar *progress) error {
	var clock traceClock
	s := settings{capacity: r.Capacity, ttl: ttl}
	if ttl > 0 {
		s.now = clock.now
	}
	before := liveHeap()
	c, err := con.open(s)
	if err != nil {
		return err
	}
	defer c.Close()

	const batch = 1 << 16 // requests between updates of the bar, which are not timed
	var elapsed time.Duration
	for from := 0; from < len(t.Keys); from += batch {
		to := min(from+batch, len(t.Keys))
		start := time.Now()
		hits, err := replay(c, t, from, to, &clock)
		if err != nil {
			return err
		}
		elapsed += time.Since(start)
		r.Hits += hits
		bar.add(to - from)
	}

	// Expiry can empty a cache that has grown, even while its heap is measured.
	// The clock has stopped, so entries set now stay.
	if ttl > 0 {
		for key := range uint64(min(r.Capacity, t.Distinct)) {
			if err := c.Set(key, key); err != nil {
				return err
			}
		}
	}
	r.Cache = con.name
	r.NsPerRequest = tenths(float64(elapsed) / float64(len(t.Keys)))
	r.BytesPerEntry = tenths(max(0, liveHeap()-before) / float64(max(1, c.Len())))
	return nil
}

// replay makes the requests t.Keys[from:to].
func replay(c cache, t *trace.Trace, from, to int, clock *traceClock) (hits int, err error) {
	for i := from; i < to; i++ {
		if t.Times != nil {
			clock.set(t.Times[i])
		}
		key := uint64(t.Keys[i])
		if _, ok := c.Get(key); ok {
			hits++
		} else if err := c.Set(key, key); err != nil {
			return 0, err
		}
	}
	return hits, nil
}

// A traceClock tells the time of the request being replayed. A cache's timer
// may read it from another goroutine.
type traceClock struct{ elapsed atomic.Int64 }

func (c *traceClock) set(d time.Duration) {
	if c.elapsed.Load() != int64(d) { // a load is cheaper than a store, and most times repeat
		c.elapsed.Store(int64(d))
	}
}

func (c *traceClock) now() time.Time { return time.Unix(0, c.elapsed.Load()) }

// liveHeap returns the bytes that are reachable.
func liveHeap() float64 {
	runtime.GC()
	runtime.GC() // pools and cleanups let go one cycle late
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}

func tenths(x float64) float64 { return math.Round(x*10) / 10 }
