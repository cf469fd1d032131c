// Package workload generates traffic for when there is no trace to replay.
// It is the same on every run.
package workload

import (
	"math/rand/v2"

	"github.com/larder-go/larder/examples/internal/trace"
)

// A Workload is one kind of traffic.
type Workload struct {
	Name string
	keys func() (next func(i int) uint64)
}

// All returns the workloads.
func All() []Workload {
	return []Workload{
		{"skewed", skewed},
		{"skewed with scans", scans},
		{"loop", loop},
	}
}

// Trace returns the workload's first n requests.
func (w Workload) Trace(n int) *trace.Trace {
	next := w.keys()
	keys := make([]uint32, n)
	ids := map[uint64]uint32{}
	for i := range keys {
		key := next(i)
		id, ok := ids[key]
		if !ok {
			id = uint32(len(ids))
			ids[key] = id
		}
		keys[i] = id
	}
	return &trace.Trace{Keys: keys, Distinct: len(ids)}
}

const population = 100_000

// skewed follows Zipf's law, as the popularity of web pages roughly does.
func skewed() func(int) uint64 {
	zipf := rand.NewZipf(rand.New(rand.NewPCG(1, 2)), 1.01, 1, population-1)
	return func(int) uint64 { return zipf.Uint64() }
}

// scans interrupts skewed traffic with runs of keys that never return, as a
// backup or a crawler does.
func scans() func(int) uint64 {
	const period, length = 20_000, 5_000
	popular := skewed()
	return func(i int) uint64 {
		if i%period >= period-length {
			return population + uint64(i)
		}
		return popular(i)
	}
}

// loop repeats one sequence, the worst case of an LRU cache that is too small for it.
func loop() func(int) uint64 {
	const length = 10_000
	return func(i int) uint64 { return uint64(i % length) }
}
