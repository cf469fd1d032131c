package main

import (
	"fmt"
	"runtime"
	"sync"
	"sync/atomic"
	"time"
)

// A timing is the outcome of one lap.
type timing struct {
	Nanos    float64 // elapsed time over the requests of all goroutines
	HitRatio float64
}

// A course is a workload on a warm cache, with the requests for some laps.
type course[K key] struct {
	*subject[K]
	workload workload
	laps     [][]K
	slowest  time.Duration // request of the warm-up, if the workload evicts
}

// lapSize is the most requests of a lap. It is small so that entrants alternate
// within milliseconds, while the machine's speed is much the same.
const lapSize = 1 << 16

// newCourse makes the requests for w, and warms the cache up with more of them.
func (s *subject[K]) newCourse(w workload, laps int) (*course[K], error) {
	warmUp, lap := min(4*s.capacity, 1<<19), min(s.capacity, lapSize)
	if w.resident() {
		// Reads are quick, and can be repeated.
		warmUp, lap, laps = warmUp/4, 2*lap, min(laps, 3)
	}
	keys, err := s.requests(w, warmUp+laps*lap)
	if err != nil {
		return nil, err
	}
	c := &course[K]{subject: s, workload: w}
	for i := range laps {
		c.laps = append(c.laps, keys[warmUp+i*lap:][:lap])
	}
	if !s.prepared {
		prepareHeap()
		s.prepared = true
	}
	if w.resident() {
		s.serve(w, keys[:warmUp], 0)
	} else {
		c.slowest = s.slowest(w, keys[:warmUp])
	}
	s.settle()
	return c, nil
}

// run times lap n. Its first quarter is not timed: that refills the processor's
// caches after another entrant's turn.
func (c *course[K]) run(n int) (timing, error) {
	keys := c.laps[n%len(c.laps)]
	c.serve(c.workload, keys[:len(keys)/4], 0)
	c.settle()
	keys = keys[len(keys)/4:]

	workers := 1
	if c.workload.parallel() {
		workers = runtime.GOMAXPROCS(0)
	}
	var missed atomic.Int64
	work := func(worker int) {
		first, value := worker*len(keys)/workers, uint64(worker+1)<<48+uint64(n)<<24
		missed.Add(int64(c.serve(c.workload, keys[first:], value) + c.serve(c.workload, keys[:first], value)))
	}
	var wg sync.WaitGroup
	start := time.Now()
	for worker := 1; worker < workers; worker++ {
		wg.Go(func() { work(worker) })
	}
	work(0)
	wg.Wait()
	c.settle() // a write that is still queued is not done
	elapsed := time.Since(start)

	if c.workload.resident() && missed.Load() > 0 {
		return timing{}, fmt.Errorf("%s: %d reads of resident keys missed", c.workload, missed.Load())
	}
	requests := float64(workers * len(keys))
	return timing{float64(elapsed) / requests, 1 - float64(missed.Load())/requests}, nil
}
