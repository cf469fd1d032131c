package memory_test

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/larder-go/larder/memory"
)

func TestATTLOfZeroIsEndlessAsAnArgumentAndTheDefaultAsAField(t *testing.T) {
	withRig(t, rigOptions{TTL: time.Minute}, func(t *testing.T, r *rig) {
		require.NoError(t, r.SetWithTTL("argument", 1, 0))
		_, err := r.GetOrSet(t.Context(), "override", loadsValue(1), memory.TTL(0))
		require.NoError(t, err)
		require.NoError(t, r.SetMany(rigItems{{Key: "field"}, {Key: "Forever", TTL: memory.Forever}}))
		assert.ErrorIs(t, r.SetWithTTL("field", 1, -1), memory.ErrInvalidTTL)

		assert.Equal(t, time.Minute, r.left("field"))
		r.pass(time.Hour)
		r.holds("Forever=0 argument=1 override=1")
	})
}

// Each case starts 4 s into an interval of 10 s, with an entry that has expired.
func TestWhenTheNextIntervalCheckComes(t *testing.T) {
	const never = time.Hour
	for name, tt := range map[string]struct {
		change func(*rig) error
		next   time.Duration
	}{
		"a new interval applies at once": {func(r *rig) error { return r.SetCheckInterval(time.Second) }, time.Second},
		"0 stops the checks":             {func(r *rig) error { return r.SetCheckInterval(0) }, never},
		"a negative one changes nothing": {func(r *rig) error {
			assert.ErrorIs(r.t, r.SetCheckInterval(-1), memory.ErrInvalidOption)
			return nil
		}, 6 * time.Second},
		"a start resumes after a stop": {func(r *rig) error {
			r.StopIntervalCheck()
			assert.Equal(r.t, 10*time.Second, r.CheckInterval())
			r.StartIntervalCheck()
			return nil
		}, 10 * time.Second},
	} {
		t.Run(name, func(t *testing.T) {
			withRig(t, rigOptions{TTL: time.Second, CheckInterval: 10 * time.Second}, func(t *testing.T, r *rig) {
				r.put("a", 1)
				r.pass(4 * time.Second)
				require.NoError(t, tt.change(r))
				r.pass(tt.next - 1)
				r.reported("")
				if r.pass(1); tt.next != never {
					r.reported("a=1:stale")
				}
			})
		})
	}
}

func TestAStopDuringAnIntervalCheckHolds(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var c *memory.Cache[string, int]
		c = openMemory(t, rigOptions{CheckInterval: time.Minute, OnRemove: func(string, int, memory.Reason) {
			c.StopIntervalCheck()
		}})
		require.NoError(t, c.SetMany(rigItems{{Key: "first", TTL: time.Second}, {Key: "second", TTL: time.Hour}}))
		time.Sleep(2 * time.Hour)
		assert.Equal(t, 1, c.Len())
	})
}

func TestWhatComputeWasShownDoesNotExpireUnderIt(t *testing.T) {
	withRig(t, rigOptions{TTL: time.Second}, func(t *testing.T, r *rig) {
		r.put("a", 1)
		_, _, err := r.Compute("a", func(old int, _ bool) (int, memory.Op) {
			time.Sleep(time.Minute)
			return old + 1, memory.Store
		})
		require.NoError(t, err)
		r.reported("a=1:set")
	})
}
