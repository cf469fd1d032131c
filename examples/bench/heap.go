package main

import (
	"os"
	"runtime"
)

func memStats() *runtime.MemStats {
	var m runtime.MemStats
	runtime.ReadMemStats(&m)
	return &m
}

// liveBytes returns the size of the heap without its garbage.
func liveBytes() float64 {
	runtime.GC()
	runtime.GC() // a sync.Pool takes two cycles to empty
	return float64(memStats().HeapAlloc)
}

// prepareHeap collects the garbage of setting up, and touches the pages that
// the heap grows into next. A long-running program has paid for those, so a
// cache that allocates is not charged for them here.
func prepareHeap() {
	const most = 256 << 20 // more than any turn allocates
	runtime.GC()
	m := memStats()
	if m.NextGC > m.HeapAlloc {
		room := make([]byte, min(m.NextGC-m.HeapAlloc, most))
		for i := 0; i < len(room); i += os.Getpagesize() {
			room[i] = 1
		}
	}
	runtime.GC()
}
