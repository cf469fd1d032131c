package shadow

import (
	"math/rand/v2"
	"runtime"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/larder-go/larder/internal/api"
	"github.com/larder-go/larder/internal/clock"
	"github.com/larder-go/larder/memory/internal/node"
)

// The tests of package memory compare the estimates with real caches.

func newSet(config Config, capacity int) *Set {
	s := new(Set)
	s.Init(config)
	s.Restart(capacity, api.Stats{})
	return s
}

func checkInvariants(t *testing.T, s *Set) {
	held := map[uint64]bool{}
	for i := range s.shadows {
		c := &s.shadows[i]
		require.LessOrEqual(t, c.policy.Weight(), c.limit)
		for slot := range c.policy.All() {
			e, n := s.entryIn(c, slot)
			require.True(t, n.Slot == slot && n == &e.nodes[i] && c.samples(e.hash))
			held[e.hash] = true
		}
	}
	require.Len(t, s.entries, len(held))
}

func TestRandomCallsKeepTheInvariants(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	s := newSet(Config{Weighed: true, MaxIdle: 9000, Revalidate: 500, StaleFor: 1000}, 10_000)
	for now := range clock.Time(100_000) {
		h := idOf(r.Uint64N(8000) * golden)
		v := Value{node.ValueUntil(now + clock.Time(r.IntN(20_000))), 1 + r.IntN(1+int(now)/20_000%2*200)}
		switch op := r.IntN(20_000); {
		case op == 0:
			s.Clear()
		case op < 3:
			s.Restart(1+r.IntN(20_000), api.Stats{})
		case op < 1000:
			s.Delete(h)
		case op < 2000:
			s.Write(h, Value{node.ErrorUntil(now + 100), 1}, now)
		case op < 8000:
			s.Write(h, v, now)
		case op < 14_000:
			s.Lookup(h, &v, now, 0)
		default:
			s.Lookup(h, nil, now, 0)
		}
		if now%1000 == 0 {
			checkInvariants(t, s)
		}
	}
}

func TestAHotKeySettlesUntilSomethingChanges(t *testing.T) {
	const hot, stamp = 12345, 7
	v := Value{node.Never, 1}
	for name, change := range map[string]func(*Set){
		"a write":     func(s *Set) { s.Write(hot, v, 0) },
		"a delete":    func(s *Set) { s.Delete(hot) },
		"Clear":       (*Set).Clear,
		"new entries": func(s *Set) { s.Write(1, v, 0) },
	} {
		s := newSet(Config{}, 100)
		s.Write(hot, v, 0)
		for range 3 {
			require.False(t, s.Settled(hot, stamp))
			s.Lookup(hot, &v, 0, stamp)
		}
		require.True(t, s.Settled(hot, stamp))
		require.False(t, s.Settled(hot, Absent), "its misses still count")
		change(s)
		assert.False(t, s.Settled(hot, stamp), name)
	}
}

func TestASettledKeyIsHeardOfInTimeToStay(t *testing.T) {
	const hot, steps = 12345, 5000
	v := Value{node.Never, 1}
	for _, capacity := range []int{16, 100, 512} {
		s := newSet(Config{}, capacity)
		heard := 0
		for i := range uint64(steps) {
			if !s.Settled(hot, Present) {
				heard++
				s.Lookup(hot, &v, 0, Present)
			}
			s.Write(idOf(i+1), v, 0)
			require.NotZero(t, s.entries[idOf(hot)].nodes[0].Slot, "capacity %d, step %d", capacity, i)
		}
		if capacity == 512 {
			assert.Less(t, heard, steps/8)
		}
	}
}

// readThrough replays lookups of random keys, which must all fit in the real cache, and
// returns the real cache's counts.
func readThrough(s *Set, r *rand.Rand, keys, lookups int) (counts api.Stats) {
	v := Value{node.Never, 1}
	hashes := make([]uint64, keys) // 0 until it is stored
	for range lookups {
		h := &hashes[r.IntN(keys)]
		if *h == 0 {
			counts.Misses++
			if *h = r.Uint64(); s.Samples(*h) {
				s.Write(*h, v, 0)
			}
		} else if counts.Hits++; s.Samples(*h) {
			s.Lookup(*h, &v, 0, Present)
		}
	}
	return counts
}

func TestTheRateStepsDownToTheSteadyOne(t *testing.T) {
	for capacity, steady := range map[int]float64{500: maxRate, 1000: 1.024, 1 << 16: 1.0 / 128, 1 << 18: 1.0 / 256} {
		s := newSet(Config{}, capacity)
		readThrough(s, rand.New(rand.NewPCG(1, 2)), min(capacity, 1<<16), min(capacity*40, 3_000_000))
		assert.InEpsilon(t, steady, s.rate, 1e-9, "capacity %d", capacity)
		checkInvariants(t, s)
	}
}

func TestTheRateStepsDownInAnEmptyCache(t *testing.T) {
	for name, call := range map[string]func(*Set, uint64){
		"misses":  func(s *Set, h uint64) { s.Lookup(h, nil, 0, Absent) },
		"deletes": (*Set).Delete,
	} {
		s := newSet(Config{}, 1<<16)
		for h := range uint64(50_000) {
			call(s, h)
		}
		assert.InEpsilon(t, 1.0/128, s.rate, 1e-9, name)
	}
}

func TestALateCallDoesNotUndoStop(t *testing.T) {
	s := newSet(Config{}, 1<<16)
	s.Stop()
	for h := range uint64(callsPerStep) {
		s.Delete(h)
	}
	assert.Zero(t, s.threshold.Load())
}

// At the steady rate these lookups would give a sample of 500, and errors of over 5 points.
func TestFewLookupsOfALargeCacheGiveAGoodEstimate(t *testing.T) {
	const capacity, keys, lookups = 1 << 16, 24_000, 64_000
	for seed := range uint64(10) {
		s := newSet(Config{}, capacity)
		quarter := s.Estimates(readThrough(s, rand.New(rand.NewPCG(seed, 0)), keys, lookups))[0]

		// Among keys that are equally likely, no policy does better or worse than another.
		held, want := 0.0, 0.0
		for range lookups {
			want += held / keys / lookups
			held = min(held+1-held/keys, capacity/4)
		}
		assert.InDelta(t, want, quarter.HitRatio(), 0.03, "seed %d", seed)
	}
}

func TestAStaleValueIsAHitWhileItIsRevalidated(t *testing.T) {
	for now, want := range map[clock.Time]uint64{15: 0, 25: 1} {
		s := newSet(Config{Revalidate: 10, StaleFor: 100}, 4)
		s.Write(1, Value{node.ValueUntil(10), 1}, 0)
		s.shadows[realSize].remove(&s.entries[idOf(1)].nodes[realSize]) // as if evicted
		s.Lookup(1, nil, now, 0)
		assert.Equal(t, want, s.Estimates(api.Stats{Misses: 1})[sizes-1].Misses, "at %d", now)
	}
}

func TestMemoryIsBounded(t *testing.T) {
	heap := func() int {
		var m runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&m)
		return int(m.HeapAlloc)
	}
	for _, test := range []struct{ capacity, weight int }{{2000, 1}, {1 << 16, 1}, {1 << 28, 1}, {1 << 20, 100}, {1 << 28, 100}} {
		r := rand.New(rand.NewPCG(1, 2))
		before := heap()
		s := newSet(Config{Weighed: test.weight > 1, MaxIdle: time.Hour}, test.capacity)
		keys, used := make([]uint64, 20_000), 0
		for i := range 60_000 {
			k := r.IntN(len(keys)) // with no favourites, the shadows have the fewest keys in common
			if keys[k] == 0 || !s.Samples(keys[k]) {
				keys[k] = r.Uint64N(s.threshold.Load()) >> 16 * inverseOfGolden
			}
			s.Lookup(keys[k], nil, clock.Time(i), 0)
			s.Write(keys[k], Value{node.Never, 1 + k%test.weight}, clock.Time(i))
			if i%5000 == 4999 { // the rate starts high, so the most may not be at the end
				used = max(used, heap()-before-8*len(keys))
			}
		}
		t.Logf("%+v: %d bytes for %d keys", test, used, len(s.entries))
		assert.Greater(t, s.shadows[sizes-1].policy.Len(), 900, "the shadows are full")
		assert.Less(t, used, 1_000_000-32<<10, "the counters take 32 KB")
	}
}

// inverseOfGolden undoes the multiplication in draw, to make a hash of the sample.
const inverseOfGolden = 0xf1de83e19937733d
