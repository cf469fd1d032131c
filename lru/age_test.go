package lru_test

import (
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/larder-go/larder/lru"
)

// Each case starts with a=1, which is 4 s into a TTL of 10 s.
func TestAutopurgeFollowsEveryChangeOfAge(t *testing.T) {
	ago := func(d time.Duration) time.Time { return time.Now().Add(-d) }
	for name, tt := range map[string]struct {
		change func(*rig)
		left   time.Duration
	}{
		"UpdateAgeOnGet": {func(r *rig) { r.GetWith("a", lru.UpdateAgeOnGet(true)) }, 10 * time.Second},
		"UpdateAgeOnHas": {func(r *rig) { r.HasWith("a", lru.UpdateAgeOnHas(true)) }, 10 * time.Second},
		"NoUpdateTTL":    {func(r *rig) { r.put("a", 1, lru.NoUpdateTTL(true)) }, 6 * time.Second},
		"a shorter TTL":  {func(r *rig) { r.put("a", 1, lru.TTL(time.Second)) }, time.Second},
		"an early Start": {func(r *rig) { r.put("a", 1, lru.Start(ago(8*time.Second))) }, 2 * time.Second},
		"a future Start": {func(r *rig) { r.put("a", 1, lru.Start(ago(-5*time.Second))) }, 15 * time.Second},
		"Load": {func(r *rig) {
			require.NoError(r.t, r.Load(r.Dump()))
			r.disposedOf("a=1:delete")
		}, 6 * time.Second},
	} {
		t.Run(name, func(t *testing.T) {
			withRig(t, rigOptions{TTL: 10 * time.Second, TTLAutopurge: true}, func(_ *testing.T, r *rig) {
				r.put("a", 1)
				r.pass(4 * time.Second)
				tt.change(r)
				r.pass(tt.left)
				r.holds("a=1")
				r.pass(time.Nanosecond)
				r.disposedOf("a=1:stale")
			})
		})
	}
}

func TestAutopurgeTakesAnEntryThatArrivesStale(t *testing.T) {
	withRig(t, rigOptions{Max: 3, TTLAutopurge: true}, func(_ *testing.T, r *rig) {
		r.putStale("a", 1)
		r.pass(0)
		r.disposedOf("a=1:stale")
	})
}

func TestAutopurgeTakesAllThatFallDueTogether(t *testing.T) {
	withRig(t, rigOptions{TTL: time.Second, TTLAutopurge: true}, func(t *testing.T, r *rig) {
		r.put("late", 1, lru.TTL(time.Minute))
		for n := range 2000 {
			r.put(strconv.Itoa(n), n)
		}
		r.pass(time.Second + 1)
		r.holds("late=1")
		assert.EqualValues(t, 2000, r.Stats().Expirations)
		r.pass(time.Minute)
		r.holds("")
	})
}

func TestRemovalForAgeHasReasonStale(t *testing.T) {
	withRig(t, rigOptions{Max: 3}, func(_ *testing.T, r *rig) {
		r.putStale("a", 1)
		r.putStale("b", 2)
		r.putStale("c", 3)
		r.Get("b")
		r.Delete("c")
		r.PurgeStale()
		r.disposedOf("b=2:stale c=3:delete a=1:stale")
	})
}

func TestEntriesOlderThanTheFirstTTLNeverExpire(t *testing.T) {
	withRig(t, rigOptions{MaxSize: 9, SizeCalculation: sizeIsValue}, func(t *testing.T, r *rig) {
		r.put("a", 1)
		r.put("b", 2, lru.TTL(time.Second))
		r.pass(time.Hour)
		r.PurgeStale()
		r.holds("a=1")
		assert.Equal(t, lru.Forever, r.RemainingTTL("a"))
	})
}

func TestTTLResolutionDelaysStalenessByNoMoreThanItself(t *testing.T) {
	const ttl, resolution = time.Second, 300 * time.Millisecond
	withRig(t, rigOptions{Max: 3, TTL: ttl, TTLResolution: resolution}, func(t *testing.T, r *rig) {
		start := time.Now()
		r.put("a", 1)
		for r.Has("a") {
			require.LessOrEqual(t, time.Since(start), ttl+resolution)
			r.pass(time.Millisecond)
		}
		assert.Greater(t, time.Since(start), ttl)
	})
}

func TestAutopurgeDoesNotGoByAReusedReading(t *testing.T) {
	withRig(t, rigOptions{TTL: time.Second, TTLResolution: time.Minute, TTLAutopurge: true}, func(_ *testing.T, r *rig) {
		for range 100 { // enough readings for one to be reused
			r.put("a", 1)
		}
		r.pass(time.Second + 1)
		r.disposedOf("a=1:stale")
	})
}
