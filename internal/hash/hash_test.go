package hash

import (
	"fmt"
	"hash/maphash"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// requireSpread checks each byte of the hash, since the caches cut it up. With
// 256 keys due in each bin, a good hash strays by half about once in 10^9 runs.
func requireSpread[K comparable](t *testing.T, key func(int) K) {
	t.Helper()
	h := New[K]()
	var bins [8][256]int
	for i := range 1 << 16 {
		sum := h.Hash(key(i))
		for b := range bins {
			bins[b][byte(sum>>(8*b))]++
		}
	}
	for b := range bins {
		for _, n := range bins[b] {
			require.InDelta(t, 256, n, 128, "byte %d", b)
		}
	}
}

func TestSpreadsRegularKeys(t *testing.T) {
	type name string
	requireSpread(t, func(i int) int { return i })
	requireSpread(t, func(i int) uint64 { return uint64(i) << 40 })
	requireSpread(t, func(i int) int32 { return int32(i) << 12 })
	requireSpread(t, func(i int) uint16 { return uint16(i) })
	requireSpread(t, func(i int) string { return string([]byte{byte(i), byte(i >> 8)}) })
	requireSpread(t, func(i int) name { return name(fmt.Sprintf("%05d", i)) })
	requireSpread(t, func(i int) string { return fmt.Sprintf("user:%011d", i) })
	requireSpread(t, func(i int) string { return fmt.Sprintf("%020d/profile", i) })
}

func TestEveryByteAndTheLengthCount(t *testing.T) {
	h, seen := New[string](), map[uint64]string{}
	for n := range 40 {
		for at := -1; at < n; at++ {
			key := []byte(strings.Repeat("\x00", n))
			if at >= 0 {
				key[at] = 1
			}
			sum := h.Hash(string(key))
			require.NotContains(t, seen, sum, "%q", key)
			require.Equal(t, sum, h.Hash(string(key)))
			seen[sum] = string(key)
		}
	}
}

func TestEqualKeysAgree(t *testing.T) {
	floats, zero := New[float64](), 0.0
	require.Equal(t, floats.Hash(zero), floats.Hash(-zero))
	boxes := New[any]()
	require.Equal(t, boxes.Hash("ash"), boxes.Hash(strings.Clone("ash")))
	require.Panics(t, func() { boxes.Hash([]int{}) })
}

func TestSeedsDiffer(t *testing.T) {
	a, b := New[string](), New[string]()
	require.NotEqual(t, a.Hash("ash"), b.Hash("ash"))
}

func BenchmarkHash(b *testing.B) {
	b.Run("uint64", func(b *testing.B) { benchmarkHash(b, uint64(42)) })
	b.Run("string", func(b *testing.B) { benchmarkHash(b, "user:00000000042") })
}

func benchmarkHash[K comparable](b *testing.B, key K) {
	h := New[K]()
	b.Run("Hasher", func(b *testing.B) {
		for b.Loop() {
			h.Hash(key)
		}
	})
	b.Run("maphash", func(b *testing.B) {
		for b.Loop() {
			maphash.Comparable(h.seed, key)
		}
	})
}
