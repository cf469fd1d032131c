package memory

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// BenchmarkSizing times hits with nothing recorded, with what RecordStats does, and with
// what RecordSizing does, which counts lookups too. The three take turns in one full cache,
// since two caches differ by a tenth just from where their entries lie in memory. It reports
// the median time of a plain hit, and the median ratio of each of the others to it.
func BenchmarkSizing(b *testing.B) {
	for _, capacity := range []int{512, 8192, 65_536, 1 << 20} {
		for _, pattern := range []string{"uniform", "zipf", "hot", "hot-ttl"} {
			for readers := 1; readers <= 2; readers++ {
				name := fmt.Sprintf("%d/%s/readers=%d", capacity, pattern, readers)
				b.Run(name+"/string", func(b *testing.B) {
					benchmarkSizing(b, capacity, pattern, readers, func(i int) string { return fmt.Sprintf("user:%011d", i) })
				})
				b.Run(name+"/int", func(b *testing.B) {
					benchmarkSizing(b, capacity, pattern, readers, func(i int) int { return i })
				})
			}
		}
	}
}

func benchmarkSizing[K comparable](b *testing.B, capacity int, pattern string, readers int, keyOf func(int) K) {
	opts := Options[K, int]{Capacity: capacity, RecordSizing: true}
	if pattern == "hot-ttl" {
		opts.TTL = time.Hour
	}
	c, err := New(opts)
	require.NoError(b, err)
	all := make([]K, capacity)
	for i := range all {
		all[i] = keyOf(i)
		c.Set(all[i], i)
	}
	for i := range 1 << 22 { // the sample shrinks to its steady size
		c.Get(all[i%capacity])
	}
	r := c.recorder
	keys := requests(all, pattern, slices.IndexFunc(all, func(key K) bool { return c.samples(c.locate(key).hash) }))

	const turn = 1 << 17
	nsPerHit := func(keys []K) float64 {
		var wg sync.WaitGroup
		start := time.Now()
		for reader := range readers {
			wg.Go(func() {
				for _, key := range keys[reader*turn:][:turn] {
					c.Get(key)
				}
			})
		}
		wg.Wait()
		return float64(time.Since(start)) / turn
	}
	var plain, withStats, withSizing []float64
	for at := 0; b.Loop(); {
		var ns [3]float64
		for mode := range ns {
			c.recorder = r
			if mode == 0 {
				c.recorder = nil
			}
			r.sizing, c.opts.RecordSizing = mode == 2, mode == 2
			ns[mode] = nsPerHit(keys[at:])
			at = (at + readers*turn) % len(keys)
		}
		plain, withStats, withSizing = append(plain, ns[0]), append(withStats, ns[1]/ns[0]), append(withSizing, ns[2]/ns[0])
	}
	median := func(s []float64) float64 { return slices.Sorted(slices.Values(s))[len(s)/2] }
	b.ReportMetric(median(plain), "ns/op")
	b.ReportMetric(median(withStats), "stats-ratio")
	b.ReportMetric(median(withSizing), "sizing-ratio")
}

// requests draws from all. Under every pattern but uniform, all[hottest] is drawn most.
func requests[K any](all []K, pattern string, hottest int) []K {
	r := rand.New(rand.NewPCG(1, 2))
	zipf := rand.NewZipf(r, 1.01, 1, uint64(len(all)-1))
	keys := make([]K, 1<<21)
	for i := range keys {
		switch pattern {
		case "uniform":
			keys[i] = all[r.IntN(len(all))]
		case "zipf":
			keys[i] = all[(hottest+int(zipf.Uint64()))%len(all)]
		default:
			keys[i] = all[hottest]
		}
	}
	return keys
}
