package ttlcache_test

import (
	"context"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/larder-go/larder/ttlcache"
)

func TestUpdateAgeOnGetNeedsATTLAndAnEntry(t *testing.T) {
	withRig(t, rigOptions{UpdateAgeOnGet: true}, func(t *testing.T, r *rig) {
		r.put("a", 1, time.Minute)
		r.pass(time.Second)
		r.Get("a")
		assert.Equal(t, 59*time.Second, r.RemainingTTL("a"))

		_, ok := r.GetWith("missing", ttlcache.TTL(time.Second))
		assert.False(t, ok)
		r.holds("a=1")
		r.pass(time.Hour)
		r.disposedOf("a=1:stale")
	})
}

func TestCheckAgeOnGetRemovesWithReasonStale(t *testing.T) {
	withRig(t, rigOptions{CheckAgeOnGet: true}, func(t *testing.T, r *rig) {
		r.put("a", 1, time.Second)
		r.passUnswept(time.Second)
		_, ok := r.Peek("a")
		assert.False(t, ok)
		r.holds("a=1")
		r.Get("a")
		r.disposedOf("a=1:stale")
	})
}

func TestReadsUseNoClockByDefault(t *testing.T) {
	readings := 0
	now := func() time.Time {
		readings++
		return time.Now()
	}
	withRig(t, rigOptions{Now: now}, func(t *testing.T, r *rig) {
		r.put("a", 1, time.Second)
		before := readings
		r.Get("a")
		r.GetWith("a")
		r.Peek("a")
		r.Has("a")
		assert.Equal(t, before, readings)
	})
}

// Each case starts with a=1, which has a second to live, and the timer off.
func TestGetOrSetReadsAsGetWithAndStoresAsSetWith(t *testing.T) {
	type overrides = []ttlcache.Override
	const loaded, loadTime = 2, 5 * time.Second
	for name, tt := range map[string]struct {
		key       string
		after     time.Duration
		overrides overrides
		want      int
		left      time.Duration
	}{
		"hit":              {"a", 0, nil, 1, time.Second},
		"renewed hit":      {"a", 0, overrides{ttlcache.UpdateAgeOnGet(true), ttlcache.TTL(time.Hour)}, 1, time.Hour},
		"overdue":          {"a", time.Second, nil, 1, 0},
		"overdue, checked": {"a", time.Second, overrides{ttlcache.CheckAgeOnGet(true)}, loaded, time.Minute},
		"miss":             {"b", 0, nil, loaded, time.Minute},
		"miss, with a TTL": {"b", 0, overrides{ttlcache.TTL(time.Hour)}, loaded, time.Hour},
	} {
		t.Run(name, func(t *testing.T) {
			withRig(t, rigOptions{TTL: time.Minute}, func(t *testing.T, r *rig) {
				r.put("a", 1, time.Second)
				r.passUnswept(tt.after)
				value, err := r.GetOrSet(t.Context(), tt.key, func(context.Context) (int, error) {
					time.Sleep(loadTime)
					return loaded, nil
				}, tt.overrides...)
				require.NoError(t, err)
				assert.Equal(t, tt.want, value)
				assert.Equal(t, tt.left, r.RemainingTTL(tt.key))
			})
		})
	}
}

func TestGetOrSetRefusesBadInputBeforeLoading(t *testing.T) {
	withRig(t, rigOptions{}, func(t *testing.T, r *rig) {
		loader := func(context.Context) (int, error) { return 1, nil }
		_, err := r.GetOrSet(t.Context(), "a", loader)
		assert.ErrorIs(t, err, ttlcache.ErrInvalidTTL)
		_, err = r.GetOrSet(t.Context(), "a", loader, ttlcache.TTL(0))
		assert.ErrorIs(t, err, ttlcache.ErrInvalidTTL)
		_, err = r.GetOrSet(t.Context(), "a", nil, ttlcache.TTL(time.Second))
		assert.ErrorIs(t, err, ttlcache.ErrInvalidOption)
		assert.Zero(t, r.Stats().Loads)
	})
}

func TestGetOrSetReturnsAValueThatIsEvictedAtOnce(t *testing.T) {
	withRig(t, rigOptions{Max: 1, TTL: time.Second}, func(t *testing.T, r *rig) {
		r.put("a", 1, time.Hour)
		value, err := r.GetOrSet(t.Context(), "b", func(context.Context) (int, error) { return 2, nil })
		require.NoError(t, err)
		assert.Equal(t, 2, value)
		r.disposedOf("b=2:evict")
	})
}
