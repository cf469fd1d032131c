package lrumap_test

import (
	"context"
	"errors"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
	"weak"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/larder-go/larder/lrumap"
)

// loadSlowly returns a loader that takes d, unless its context ends.
func loadSlowly(value int, d time.Duration) func(context.Context) (int, error) {
	return func(ctx context.Context) (int, error) {
		select {
		case <-time.After(d):
			return value, nil
		case <-ctx.Done():
			return 0, ctx.Err()
		}
	}
}

func TestTimeoutLimitsTheLoad(t *testing.T) {
	type overrides = []lrumap.Override
	for name, tt := range map[string]struct {
		overrides overrides
		took      time.Duration
		want      error
	}{
		"default":    {overrides{{}}, 10 * time.Second, context.DeadlineExceeded},
		"later wins": {overrides{lrumap.Timeout(time.Second), lrumap.Timeout(time.Minute)}, time.Minute, context.DeadlineExceeded},
		"Forever":    {overrides{lrumap.Timeout(lrumap.Forever)}, time.Hour, nil},
		"zero":       {overrides{lrumap.Timeout(0)}, 0, lrumap.ErrInvalidOption},
		"negative":   {overrides{lrumap.Timeout(-1)}, 0, lrumap.ErrInvalidOption},
	} {
		withRig(t, rigOptions{}, func(t *testing.T, r *rig) {
			start := time.Now()
			_, err := r.SetIfNull(t.Context(), "a", loadSlowly(1, time.Hour), tt.overrides...)
			assert.ErrorIs(t, err, tt.want, name)
			assert.Equal(t, tt.took, time.Since(start), name)
			assert.Equal(t, tt.want == nil, r.Has("a"), name)
		})
	}
}

func TestAWriteDuringSetIfNullWins(t *testing.T) {
	for name, tt := range map[string]struct {
		write func(*rig)
		holds string
	}{
		"Set":    {func(r *rig) { r.put("a", 2) }, "a=2"},
		"Delete": {func(r *rig) { r.Delete("a") }, ""},
		"Clear":  {func(r *rig) { r.Clear() }, ""},
	} {
		withRig(t, rigOptions{}, func(t *testing.T, r *rig) {
			value, err := r.SetIfNull(t.Context(), "a", func(context.Context) (int, error) {
				tt.write(r)
				return 1, nil
			})
			assert.Equal(t, []any{1, nil}, []any{value, err}, name)
			r.holds(tt.holds)
		})
	}
}

func TestSetIfNullDuringALoadReapsAndTakesAPresentValue(t *testing.T) {
	withRig(t, rigOptions{MaxAge: time.Second}, func(t *testing.T, r *rig) {
		r.put("old", 9)
		call := func(want int) {
			value, err := r.SetIfNull(t.Context(), "a", loadSlowly(1, 5*time.Second))
			assert.Equal(t, []any{want, nil}, []any{value, err})
		}
		var waiters sync.WaitGroup
		defer waiters.Wait()
		waiters.Go(func() { call(1) })
		time.Sleep(2 * time.Second)

		waiters.Go(func() { call(1) })
		synctest.Wait()
		r.reported("old=9:stale")
		r.put("a", 2)
		call(2)
		assert.EqualValues(t, 1, r.Stats().Loads)
	})
}

func TestWarmRunsOnceForAllCallers(t *testing.T) {
	var runs atomic.Int32
	warmer := func(_ context.Context, m *lrumap.Map[string, int]) error {
		time.Sleep(time.Hour) // longer than the timeout of SetIfNull
		return m.Set("a", int(runs.Add(1)))
	}
	withRig(t, rigOptions{Warmer: warmer}, func(t *testing.T, r *rig) {
		var callers sync.WaitGroup
		for range 5 {
			callers.Go(func() {
				assert.NoError(t, r.Warm(t.Context()))
				assert.True(t, r.Has("a"))
			})
		}
		callers.Wait()
		r.Clear()
		require.NoError(t, r.Warm(t.Context()))
		assert.EqualValues(t, 1, runs.Load())
	})
}

func TestWarmCanBeRetriedAfterAFailure(t *testing.T) {
	errCold := errors.New("cold")
	for name, tt := range map[string]struct {
		fail func(context.Context) error
		want error
	}{
		"error": {func(context.Context) error { return errCold }, errCold},
		"panic": {func(context.Context) error { panic(errCold) }, errCold},
		"its caller gives up": {func(ctx context.Context) error {
			<-ctx.Done()
			return nil // a warmer that was cut short has not warmed the map
		}, context.DeadlineExceeded},
	} {
		var runs atomic.Int32
		warmer := func(ctx context.Context, m *lrumap.Map[string, int]) error {
			if runs.Add(1) == 1 {
				return tt.fail(ctx)
			}
			return m.Set("a", 1)
		}
		withRig(t, rigOptions{Warmer: warmer}, func(t *testing.T, r *rig) {
			ctx, cancel := context.WithTimeout(t.Context(), time.Second)
			defer cancel()
			assert.ErrorIs(t, r.Warm(ctx), tt.want, name)
			synctest.Wait()
			assert.NoError(t, r.Warm(t.Context()), name)
			r.holds("a=1")
		})
	}
}

func TestWarmWithoutAWarmerDoesNothing(t *testing.T) {
	withRig(t, rigOptions{}, func(t *testing.T, r *rig) { assert.NoError(t, r.Warm(t.Context())) })
}

func TestCloseEndsWarming(t *testing.T) {
	var runs atomic.Int32
	warmer := func(ctx context.Context, m *lrumap.Map[string, int]) error {
		runs.Add(1)
		m.Close()
		<-ctx.Done()
		return nil
	}
	withRig(t, rigOptions{Warmer: warmer}, func(t *testing.T, r *rig) {
		assert.ErrorIs(t, r.Warm(t.Context()), lrumap.ErrClosed)
		assert.ErrorIs(t, r.Warm(t.Context()), lrumap.ErrClosed)
		assert.EqualValues(t, 1, runs.Load())
	})
}

func TestAnAbandonedWarmerThatEndsLateUndoesNoSuccess(t *testing.T) {
	var runs atomic.Int32
	warmer := func(context.Context, *lrumap.Map[string, int]) error {
		if runs.Add(1) == 1 {
			time.Sleep(time.Minute)
		}
		return nil
	}
	withRig(t, rigOptions{Warmer: warmer}, func(t *testing.T, r *rig) {
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		require.ErrorIs(t, r.Warm(ctx), context.DeadlineExceeded)
		require.NoError(t, r.Warm(t.Context()))
		time.Sleep(time.Hour)
		require.NoError(t, r.Warm(t.Context()))
		assert.EqualValues(t, 2, runs.Load())
	})
}

func TestWarmStartsNothingForAContextThatHasEnded(t *testing.T) {
	warmer := func(_ context.Context, m *lrumap.Map[string, int]) error { return m.Set("a", 1) }
	withRig(t, rigOptions{Warmer: warmer}, func(t *testing.T, r *rig) {
		ctx, cancel := context.WithCancel(t.Context())
		cancel()
		assert.ErrorIs(t, r.Warm(ctx), context.Canceled)
		synctest.Wait()
		r.holds("")
	})
}

func TestWarmKeepsNoContextAlive(t *testing.T) {
	warmer := func(context.Context, *lrumap.Map[string, int]) error { return nil }
	withRig(t, rigOptions{Warmer: warmer}, func(t *testing.T, r *rig) {
		type name struct{}
		value := new([64]byte)
		ref := weak.Make(value)
		require.NoError(t, r.Warm(context.WithValue(t.Context(), name{}, value)))
		synctest.Wait()
		runtime.GC()
		assert.Nil(t, ref.Value())
	})
}
