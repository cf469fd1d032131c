package memory_test

import (
	"context"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/larder-go/larder/memory"
)

// load returns what GetOrSet does, as one value to compare.
func (r *rig) load(key string, loader func(context.Context) (int, error), overrides ...memory.Override) any {
	value, err := r.GetOrSet(r.t.Context(), key, loader, overrides...)
	if err != nil {
		return err
	}
	return value
}

func TestGetOrSetLoadsOnlyAMissingKey(t *testing.T) {
	withRig(t, rigOptions{TTL: time.Minute}, func(t *testing.T, r *rig) {
		assert.Equal(t, 1, r.load("a", func(context.Context) (int, error) {
			time.Sleep(time.Second)
			return 1, nil
		}))
		assert.Equal(t, 1, r.load("a", loadsValue(2), memory.TTL(time.Hour)))
		assert.Equal(t, time.Minute, r.left("a"))

		r.pass(time.Minute + 1)
		assert.Equal(t, 3, r.load("a", loadsValue(3), memory.TTL(time.Hour)))
		assert.Equal(t, time.Hour, r.left("a"))
		r.reported("a=1:stale")
	})
}

func TestGetOrSetRefusesBadInputEvenOnAHit(t *testing.T) {
	withRig(t, rigOptions{}, func(t *testing.T, r *rig) {
		r.put("a", 1)
		_, err := r.GetOrSet(t.Context(), "a", nil)
		assert.ErrorIs(t, err, memory.ErrInvalidOption)
		_, err = r.GetOrSet(t.Context(), "a", loadsValue(2), memory.TTL(-1))
		assert.ErrorIs(t, err, memory.ErrInvalidTTL)
	})
}

func TestAResultTooHeavyToKeepIsStillReturned(t *testing.T) {
	withRig(t, rigOptions{Capacity: 5, Weigh: weightIsValue}, func(t *testing.T, r *rig) {
		r.put("a", 1)
		assert.Equal(t, 6, r.load("b", loadsValue(6)))
		r.holds("a=1")
	})
}

func TestACachedErrorIsNeverAValue(t *testing.T) {
	for name, opts := range map[string]rigOptions{"no limit": {}, "LRUSize": {LRUSize: 5}, "Capacity": {Capacity: 5}} {
		t.Run(name, func(t *testing.T) {
			withRig(t, opts, func(t *testing.T, r *rig) {
				assert.Equal(t, errOriginDown, r.load("a", loadsNothing, memory.CacheError(true)))

				_, byGet := r.Get("a")
				_, byPeek := r.Peek("a")
				_, byGetRaw := r.GetRaw("a")
				_, byCompute, err := r.Compute("a", func(int, bool) (int, memory.Op) { return 0, memory.Keep })
				require.NoError(t, err)
				assert.NotContains(t, []bool{byGet, byPeek, byGetRaw, byCompute, r.Has("a")}, true)
				assert.Empty(t, slices.Collect(r.Items()))
				assert.Zero(t, r.DeleteFunc(func(string, int) bool { return true }))
				assert.Zero(t, r.Len())

				assert.Equal(t, errOriginDown, r.load("a", loadsValue(1)))
				_, byTake := r.Take("a")
				assert.False(t, byTake)
				r.reported("")
			})
		})
	}
}

func TestACachedErrorEndsAsAValueWould(t *testing.T) {
	for name, tt := range map[string]struct {
		end  func(*rig)
		want any // of the next load, whose loader gives 1
	}{
		"not at its deadline": {func(r *rig) { r.pass(time.Second) }, errOriginDown},
		"expiry":              {func(r *rig) { r.pass(time.Second + 1) }, 1},
		"CheckExpired":        {func(r *rig) { r.pass(time.Minute); r.CheckExpired() }, 1},
		"Delete":              {func(r *rig) { r.Delete("a") }, 1},
		"Clear":               {func(r *rig) { r.Clear() }, 1},
		"eviction":            {func(r *rig) { r.put("b", 2) }, 1},
		"Set":                 {func(r *rig) { r.put("a", 0) }, 0},
	} {
		withRig(t, rigOptions{LRUSize: 1}, func(t *testing.T, r *rig) {
			r.load("a", loadsNothing, memory.CacheError(true), memory.TTL(time.Second))
			tt.end(r)
			r.reported("")
			assert.Equal(t, tt.want, r.load("a", loadsValue(1)), name)
		})
	}
}

func TestCacheErrorKeepsNoPanicCancellationOrSupersededFailure(t *testing.T) {
	for name, loader := range map[string]func(context.Context, *rig) error{
		"panic": func(context.Context, *rig) error { panic("boom") },
		"cancellation": func(ctx context.Context, _ *rig) error {
			<-ctx.Done()
			return ctx.Err()
		},
		"superseded": func(_ context.Context, r *rig) error {
			r.Delete("a")
			return errOriginDown
		},
	} {
		withRig(t, rigOptions{}, func(t *testing.T, r *rig) {
			ctx, cancel := context.WithTimeout(t.Context(), time.Second)
			defer cancel()
			_, err := r.GetOrSet(ctx, "a", func(ctx context.Context) (int, error) { return 0, loader(ctx, r) }, memory.CacheError(true))
			assert.Error(t, err, name)
			r.pass(0)
			assert.Equal(t, 1, r.load("a", loadsValue(1)), name)
		})
	}
}

// inTheGap returns a cache that runs act between the next miss of "a" and the
// start of its load. That miss removes an expired entry, so OnRemove can do it.
func inTheGap(t *testing.T, act func(*sliceCache)) (c *sliceCache) {
	c = openMemory(t, memory.Options[string, []int]{OnRemove: func(_ string, value []int, _ memory.Reason) {
		if value == nil {
			act(c)
		}
	}})
	require.NoError(t, c.SetWithTTL("a", nil, time.Second))
	time.Sleep(time.Minute)
	return c
}

func TestAValueThatArrivesJustAfterTheMissIsCopiedUnlessItHasExpired(t *testing.T) {
	for _, name := range []string{"GetOrSet", "GetOrSetMany", "WrapSync"} {
		for age, want := range map[time.Duration][]int{time.Second: {1}, time.Second + 1: {9}} {
			synctest.Test(t, func(t *testing.T) {
				c := inTheGap(t, func(c *sliceCache) {
					require.NoError(t, c.SetWithTTL("a", []int{1}, time.Second))
					time.Sleep(age)
				})
				got := waysOutOfTheCache[name](c)
				require.Equal(t, want, got, name)
				got[0]++
				assert.Equal(t, want, firstResult(c.Get("a")), name)
			})
		}
	}
}

func TestDeleteFuncSupersedesTheLoadOfAnEntryThatExpiredUnderIt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		deleted := make(chan int)
		c := inTheGap(t, func(c *sliceCache) {
			require.NoError(t, c.SetWithTTL("a", []int{1}, time.Second))
			go func() {
				deleted <- c.DeleteFunc(func(string, []int) bool { time.Sleep(time.Hour); return true })
			}()
			time.Sleep(time.Minute)
		})
		_, err := c.GetOrSet(t.Context(), "a", func(context.Context) ([]int, error) {
			assert.Equal(t, 1, <-deleted)
			return []int{9}, nil
		})
		require.NoError(t, err)
		assert.False(t, c.Has("a"))
	})
}
