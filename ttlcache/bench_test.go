package ttlcache_test

import (
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/larder-go/larder/internal/expiry"
	"github.com/larder-go/larder/ttlcache"
)

// These time the cache alone, for profiling. examples/bench sets it beside its peers.

const benchEntries = 1 << 16

func fullCache(b *testing.B) *ttlcache.Cache[int, int] {
	c, err := ttlcache.New(ttlcache.Options[int, int]{Max: benchEntries, TTL: time.Hour})
	require.NoError(b, err)
	b.Cleanup(c.Close)
	for key := range benchEntries {
		c.Set(key, key)
	}
	b.ReportAllocs()
	return c
}

func BenchmarkHit(b *testing.B) {
	c := fullCache(b)
	for i := 0; b.Loop(); i++ {
		c.Get(i % benchEntries)
	}
}

func BenchmarkInsert(b *testing.B) {
	c := fullCache(b)
	for key := benchEntries; b.Loop(); key++ {
		c.Set(key, key)
	}
}

// BenchmarkMassExpiry reports how long Get waits while a million entries that
// fell due together are removed, and how long each batch of that holds the lock.
func BenchmarkMassExpiry(b *testing.B) {
	const entries = 1_000_000
	var waits []time.Duration
	var sweeping time.Duration
	for b.Loop() {
		b.StopTimer()
		now := time.Unix(0, 0)
		c, err := ttlcache.New(ttlcache.Options[int, int]{
			TTL: time.Hour, Now: func() time.Time { return now }, Dispose: func(int, int, ttlcache.Reason) {},
		})
		require.NoError(b, err)
		for key := range entries {
			c.Set(key, key)
		}
		now = now.Add(time.Hour)
		b.StartTimer()

		done, began := make(chan bool), time.Now()
		go func() { done <- c.PurgeStale() }()
		for left := true; left; {
			start := time.Now()
			_, left = c.Get(entries - 1)
			if wait := time.Since(start); wait > time.Microsecond {
				waits = append(waits, wait)
			}
		}
		sweeping += time.Since(began)
		require.True(b, <-done)
	}
	slices.Sort(waits)
	b.ReportMetric(float64(sweeping.Microseconds())/float64(b.N)/(entries/expiry.Batch), "µs/batch")
	b.ReportMetric(float64(waits[len(waits)*99/100].Microseconds()), "µs-p99-wait")
	b.ReportMetric(float64(waits[len(waits)-1].Microseconds()), "µs-longest-wait")
}
