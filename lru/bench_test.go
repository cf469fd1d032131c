package lru_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/larder-go/larder/lru"
)

// These time the cache alone, for profiling. examples/bench sets it beside its peers.

const benchEntries = 1 << 16

func fullCache(b *testing.B) *lru.Cache[int, int] {
	c, err := lru.New(lru.Options[int, int]{Max: benchEntries})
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
