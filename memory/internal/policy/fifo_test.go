package policy

import (
	"math/rand/v2"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/larder-go/larder/internal/clock"
)

// A testCache is the least that can own a policy. Its hash is fixed, so its hit
// counts repeat.
type testCache struct {
	*fifo
	entries map[uint64]*testEntry
	asked   int // calls of Uses
	now     clock.Time
	ttl     time.Duration
}

type testEntry struct {
	slot     uint32
	deadline clock.Time
	uses     atomic.Uint32
}

func newTestCache(limit int, weighed bool) *testCache {
	c := &testCache{entries: map[uint64]*testEntry{}, ttl: clock.Forever}
	c.fifo = NewFIFO(c, new(Epoch), limit, weighed).(*fifo)
	return c
}

func (c *testCache) Uses(hash uint64, _ uint32) *atomic.Uint32 {
	c.asked++
	return &c.entries[hash].uses
}

func (c *testCache) Deadline(hash uint64, _ uint32) clock.Time { return c.entries[hash].deadline }

func (c *testCache) Evict(hash uint64, _ uint32) { delete(c.entries, hash) }

func hashOf(key int) uint64 { return rand.NewPCG(uint64(key), 0).Uint64() }

// request requests each key from lo up to hi, and returns the number of hits.
func (c *testCache) request(lo, hi int) (hits int) {
	for key := lo; key < hi; key++ {
		if e := c.entries[hashOf(key)]; e != nil {
			c.epoch.Hit(&e.uses)
			hits++
		} else {
			c.add(hashOf(key), 1)
		}
	}
	return hits
}

func (c *testCache) add(hash uint64, weight int) {
	e := &testEntry{deadline: c.now.Add(c.ttl)}
	e.slot = c.Add(Entry{hash, weight, e.deadline}, c.now)
	e.uses.Store(c.epoch.New())
	c.entries[hash] = e
}

func TestAScanLeavesTheHotKeys(t *testing.T) {
	c := newTestCache(1000, false)
	for range 3 {
		c.request(0, 800)
	}
	c.request(10_000, 60_000)
	require.Equal(t, 800, c.request(0, 800))
}

func TestALoopKeepsAPart(t *testing.T) {
	c := newTestCache(1000, false)
	for range 10 {
		c.request(0, 1500)
	}
	require.Greater(t, c.request(0, 1500), 900, "LRU would have no hit")
}

func TestANewWorkingSetTakesOver(t *testing.T) {
	c := newTestCache(1000, false)
	for range 5 {
		c.request(0, 1000)
	}
	for range 5 {
		c.request(5000, 5800)
	}
	require.Greater(t, c.request(5000, 5800), 780)
}

func TestSmallGrowsForKeysThatReturnSoon(t *testing.T) {
	c := newTestCache(1000, false)
	for key := range 20_000 {
		c.request(key, key+1)
		c.request(key-100, key-99)
	}
	require.Greater(t, c.target, 90)
	require.LessOrEqual(t, c.target, 900)
}

func TestExpiredEntriesGoFirst(t *testing.T) {
	c := newTestCache(100, false)
	c.ttl = 10
	for range 4 {
		c.request(0, 100)
	}
	c.entries[hashOf(0)].deadline = 20 // as an overwrite would
	c.now = 11
	c.request(100, 199)
	require.Equal(t, 99, c.request(100, 199))
	require.Equal(t, 1, c.request(0, 1))
}

func TestALowerLimitDropsWhatCannotFitFirst(t *testing.T) {
	c := newTestCache(1000, true)
	c.request(0, 50)
	c.add(hashOf(50), 500)
	c.SetLimit(100)
	require.Len(t, c.entries, 50)
}

func TestOneEvictionDoesBoundedWork(t *testing.T) {
	c := newTestCache(10_000, false)
	for range 4 {
		c.request(0, 10_000)
	}
	c.request(10_000, 10_001)
	require.LessOrEqual(t, c.asked, maxReprieves+1)
}

func TestBookkeepingIsBounded(t *testing.T) {
	c := newTestCache(100, false)
	c.request(0, 100_000)
	require.Len(t, c.hashes, 102)
	require.LessOrEqual(t, c.ghosts.cap(), 100*ghostsEach+ways)
}

func TestWeightsAddUp(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	c := newTestCache(50, true)
	for step := range 20_000 {
		hash, weight := hashOf(rng.IntN(60)), 1+rng.IntN(1+rng.IntN(c.limit))
		switch e := c.entries[hash]; {
		case step%500 == 0:
			c.SetLimit(1 + rng.IntN(200))
		case e == nil:
			c.add(hash, weight)
		case step%5 == 0:
			c.Remove(e.slot)
			delete(c.entries, hash)
		default:
			c.epoch.Hit(&e.uses)
			c.Use(e.slot, weight)
			require.Same(t, e, c.entries[hash], "an entry does not evict itself")
		}

		var weights [2]int
		q := small
		for i := range c.ring.All {
			if i == mark {
				q = main
				continue
			}
			require.True(t, c.queues[i] == q && c.entries[c.hashes[i]].slot == i)
			weights[q] += c.weights[i]
		}
		require.Equal(t, weights, c.weight)
		require.Len(t, c.entries, c.len)
		require.LessOrEqual(t, weights[small]+weights[main], c.limit)
	}
}
