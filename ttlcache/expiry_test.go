package ttlcache_test

import (
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/larder-go/larder/ttlcache"
)

func TestADeadlineRoundsUpToAMillisecond(t *testing.T) {
	withRig(t, rigOptions{}, func(_ *testing.T, r *rig) {
		r.pass(300 * time.Microsecond)
		r.put("a", 1, time.Millisecond)
		r.put("b", 2, time.Nanosecond)
		r.pass(700*time.Microsecond - 1)
		r.holds("b=2 a=1")
		r.pass(time.Millisecond)
		r.holds("a=1")
		r.pass(1)
		r.holds("")
	})
}

func TestVeryLongTTLsKeepTheirOrder(t *testing.T) {
	withRig(t, rigOptions{}, func(_ *testing.T, r *rig) {
		r.put("c", 3, 1<<42*time.Millisecond)
		r.put("b", 2, 1<<32*time.Millisecond)
		r.put("a", 1, 1<<31*time.Millisecond)
		r.pass(1<<31*time.Millisecond - 1)
		r.holds("a=1 b=2 c=3")
		r.pass(1<<31*time.Millisecond + 1)
		r.disposedOf("a=1:stale b=2:stale")
	})
}

func TestARestartedTimerAimsAtTheSoonestDeadline(t *testing.T) {
	withRig(t, rigOptions{}, func(_ *testing.T, r *rig) {
		r.put("overdue", 1, time.Second)
		r.put("soon", 2, 3*time.Second)
		r.passUnswept(2 * time.Second)
		r.put("late", 3, time.Hour)
		r.pass(0)
		r.disposedOf("overdue=1:stale")
		r.pass(time.Second)
		r.disposedOf("soon=2:stale")
	})
}

func TestOnlyAStoreOrARenewalUndoesCancelTimer(t *testing.T) {
	withRig(t, rigOptions{}, func(t *testing.T, r *rig) {
		r.put("a", 1, time.Second)
		r.CancelTimer()
		r.put("b", 2, ttlcache.Forever)
		_, err := r.Touch("a", 2*time.Second)
		require.NoError(t, err)
		r.PurgeStale()
		r.Delete("b")
		r.pass(time.Hour)
		r.holds("a=1")
	})
}

func TestTouchGivesAPresentKeyANewLifetime(t *testing.T) {
	withRig(t, rigOptions{NoUpdateTTL: true}, func(t *testing.T, r *rig) {
		r.put("longer", 1, time.Second)
		r.put("shorter", 2, ttlcache.Forever)
		r.put("endless", 3, time.Second)
		for key, ttl := range map[string]time.Duration{
			"longer": time.Minute, "shorter": time.Millisecond, "endless": ttlcache.Forever, "missing": time.Hour,
		} {
			ok, err := r.Touch(key, ttl)
			require.NoError(t, err)
			assert.Equal(t, key != "missing", ok, key)
		}
		for _, ttl := range []time.Duration{0, -1} {
			_, err := r.Touch("longer", ttl)
			assert.ErrorIs(t, err, ttlcache.ErrInvalidTTL)
		}
		r.pass(time.Millisecond)
		r.disposedOf("shorter=2:stale")
		r.pass(time.Minute - 2*time.Millisecond)
		r.holds("longer=1 endless=3")
		r.pass(time.Millisecond)
		r.holds("endless=3")
	})
}

func TestTouchRevivesAnOverdueEntryUnlessAgeIsChecked(t *testing.T) {
	for _, check := range []bool{false, true} {
		withRig(t, rigOptions{CheckAgeOnGet: check}, func(t *testing.T, r *rig) {
			r.put("a", 1, time.Second)
			r.passUnswept(time.Second)
			ok, err := r.Touch("a", time.Second)
			require.NoError(t, err)
			assert.Equal(t, !check, ok)
			assert.Equal(t, !check, r.Has("a"))
		})
	}
}

func TestPurgeStaleDoesTheTimersWork(t *testing.T) {
	withRig(t, rigOptions{}, func(t *testing.T, r *rig) {
		r.put("a", 1, 2*time.Second)
		r.put("b", 2, time.Second)
		r.put("c", 3, time.Hour)
		r.passUnswept(2 * time.Second)
		assert.True(t, r.PurgeStale())
		r.disposedOf("b=2:stale a=1:stale")
		assert.False(t, r.PurgeStale())
	})
}

// The counts lie on either side of the edge of a batch.
func TestASweepOfManyBatchesRemovesAllBeforeItDisposesInOrder(t *testing.T) {
	for _, count := range []int{255, 256, 257, 512, 5000} {
		for _, byTimer := range []bool{true, false} {
			synctest.Test(t, func(t *testing.T) {
				var c *ttlcache.Cache[int, int]
				disposed := make(chan int, count+1)
				c, err := ttlcache.New(ttlcache.Options[int, int]{TTL: time.Second, Dispose: func(key, _ int, _ ttlcache.Reason) {
					assert.LessOrEqual(t, c.Len(), 1)
					disposed <- key
				}})
				require.NoError(t, err)
				for key := range count {
					require.NoError(t, c.Set(key, 0))
				}
				require.NoError(t, c.SetWithTTL(count, 0, time.Minute))

				if !byTimer {
					c.CancelTimer()
				}
				time.Sleep(time.Second)
				synctest.Wait()
				assert.Equal(t, !byTimer, c.PurgeStale())
				require.Len(t, disposed, count)
				for key := range count {
					require.Equal(t, key, <-disposed)
				}

				time.Sleep(time.Minute)
				synctest.Wait()
				assert.Equal(t, !byTimer, c.Has(count), "the timer goes on as it was")
			})
		}
	}
}

func TestWritesBetweenTheBatchesOfASweepSurviveIt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const count = 5000
		c, err := ttlcache.New(ttlcache.Options[int, int]{TTL: time.Second})
		require.NoError(t, err)
		for range 2 { // the second round is written as the first falls due
			for key := count; key > 0; key-- {
				require.NoError(t, c.Set(key, 0))
			}
			assert.Equal(t, count, c.Len())
			time.Sleep(time.Second)
		}
		synctest.Wait()
		assert.Zero(t, c.Len())
		assert.EqualValues(t, 2*count, c.Stats().Expirations)
	})
}

func TestCancelTimerStopsASweepThatHasYetToTakeTheLock(t *testing.T) {
	var slow atomic.Bool
	now := func() time.Time {
		if slow.Swap(false) {
			time.Sleep(time.Minute)
		}
		return time.Now()
	}
	withRig(t, rigOptions{Now: now}, func(t *testing.T, r *rig) {
		r.put("a", 1, time.Second)
		slow.Store(true)
		r.pass(time.Second)
		require.False(t, slow.Load(), "the sweep is reading the clock")
		r.passUnswept(time.Hour)
		r.holds("a=1")
	})
}
