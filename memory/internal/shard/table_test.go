package shard

import (
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/larder-go/larder/internal/hash"
)

func TestMatchesMap(t *testing.T) {
	for name, hash := range map[string]func(int) uint64{
		"spread":   new(hash.New[int]()).Hash,
		"few":      func(key int) uint64 { return uint64(key%5)<<7 | uint64(key%3) },
		"one home": func(int) uint64 { return 0 }, // so many pass it that its count sticks
	} {
		t.Run(name, func(t *testing.T) {
			rng := rand.New(rand.NewPCG(1, 1))
			var tab Table[int, int]
			tab.Init(hash)
			want := map[int]*Node[int, int]{}
			for step := range 12000 {
				key, filling := rng.IntN(400), step/3000%2 == 0
				old, n := tab.Find(key, hash(key)), &Node[int, int]{Key: key, Slot: uint32(key)}
				require.True(t, want[key] == old, "step %d", step)
				switch {
				case old == nil && filling:
					tab.Insert(n, hash(key))
					want[key] = n
				case old == nil:
				case filling && rng.IntN(8) > 0:
					tab.Replace(old, n, hash(key))
					require.Same(t, n, tab.FindSlot(n.Slot, hash(key)))
					want[key] = n
				default:
					tab.Remove(old, hash(key))
					delete(want, key)
				}
				require.Equal(t, len(want), tab.Len())
			}
			require.LessOrEqual(t, len(*tab.buckets.Load()), 16, "it shrinks again")
			for n := range tab.Nodes() {
				require.Same(t, want[n.Key], n)
				tab.Remove(n, hash(n.Key))
			}
			require.Zero(t, tab.Len())
		})
	}
}

func TestRemovalUndoesThePassedCounts(t *testing.T) {
	var tab Table[int, int]
	tab.Init(func(int) uint64 { return 0 })
	var nodes []*Node[int, int]
	for key := range 40 {
		nodes = append(nodes, &Node[int, int]{Key: key})
		tab.Insert(nodes[key], 0)
	}
	for _, n := range nodes {
		tab.Remove(n, 0)
	}
	buckets := *tab.buckets.Load()
	for i := range buckets {
		require.Zero(t, buckets[i].meta.Load())
	}
}

func TestReadersNeverMissDuringResizes(t *testing.T) {
	hash := new(hash.New[int]()).Hash
	var tab Table[int, int]
	tab.Init(hash)
	for key := range 4 {
		tab.Insert(&Node[int, int]{Key: key}, hash(key))
	}
	var stop, missed atomic.Bool
	var wg sync.WaitGroup
	wg.Go(func() {
		for i := 0; !stop.Load(); i++ {
			if tab.Find(i%4, hash(i%4)) == nil {
				missed.Store(true)
			}
		}
	})
	for range 20 {
		for key := 4; key < 1000; key++ {
			tab.Insert(&Node[int, int]{Key: key}, hash(key))
		}
		for key := 4; key < 1000; key++ {
			tab.Remove(tab.Find(key, hash(key)), hash(key))
		}
	}
	stop.Store(true)
	wg.Wait()
	require.False(t, missed.Load())
}
