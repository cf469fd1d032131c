package lru_test

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/larder-go/larder/lru"
)

// withoutCallbacks runs test in a bubble, on a cache that holds a=1 for a minute.
// A rig's DisposeAfter would keep Set off its short path, whatever the options.
func withoutCallbacks(t *testing.T, opts rigOptions, test func(t *testing.T, c *lru.Cache[string, int])) {
	synctest.Test(t, func(t *testing.T) {
		opts.Max, opts.TTL = 3, time.Minute
		c, err := lru.New(opts)
		require.NoError(t, err)
		require.NoError(t, c.Set("a", 1))
		test(t, c)
	})
}

func TestSetWithoutCallbacksHeedsNoUpdateTTL(t *testing.T) {
	withoutCallbacks(t, rigOptions{NoUpdateTTL: true}, func(t *testing.T, c *lru.Cache[string, int]) {
		time.Sleep(time.Second)
		require.NoError(t, c.Set("a", 2))
		assert.Equal(t, 59*time.Second, c.RemainingTTL("a"))
	})
}

func TestSetWithoutCallbacksStartsAutopurge(t *testing.T) {
	withoutCallbacks(t, rigOptions{TTLAutopurge: true}, func(t *testing.T, c *lru.Cache[string, int]) {
		time.Sleep(time.Hour)
		assert.Zero(t, c.Len())
	})
}

func TestSetWithoutCallbacksSurvivesAPanicInTheClock(t *testing.T) {
	broken := false
	now := func() time.Time {
		if broken {
			panic("boom")
		}
		return time.Now()
	}
	withoutCallbacks(t, rigOptions{Now: now}, func(t *testing.T, c *lru.Cache[string, int]) {
		broken = true
		assert.PanicsWithValue(t, "boom", func() { _ = c.Set("b", 2) })
		assert.Equal(t, 1, c.Len())
	})
}
