package memory_test

import (
	"runtime"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/larder-go/larder/memory"
)

// These time the cache alone, for profiling. examples/bench sets it beside its peers.

const benchEntries = 1 << 16

func fullCache(b *testing.B) *memory.Cache[int, int] {
	c, err := memory.New(memory.Options[int, int]{Capacity: benchEntries})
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

// BenchmarkTwentyMillion stores more keys than the 2^24 of a JavaScript Map.
func BenchmarkTwentyMillion(b *testing.B) {
	const entries = 20_000_000
	heap := func() float64 {
		var m runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&m)
		return float64(m.HeapAlloc)
	}
	for b.Loop() {
		before := heap()
		c, err := memory.New(memory.Options[uint64, uint64]{})
		require.NoError(b, err)
		for key := range uint64(entries) {
			c.Set(key, key)
		}
		b.ReportMetric((heap()-before)/entries, "B/entry")
		require.Equal(b, entries, c.Len())
	}
}
