package lru

import (
	"context"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"
)

func TestTheLastDetachedFlightGivesBackTheirRoom(t *testing.T) {
	var c *Cache[int, int]
	c, err := New(Options[int, int]{
		Max: 1, IgnoreFetchAbort: true,
		FetchMethod: func(_ context.Context, key int, _ *Flight[int]) (int, error) {
			c.Delete(key)
			return 1, nil
		},
	})
	require.NoError(t, err)
	_, err = c.Fetch(t.Context(), 0)
	require.NoError(t, err)
	require.Nil(t, c.detached)
}

func TestCloseStopsTheReuseOfReadings(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, err := New(Options[int, int]{Max: 1, TTL: time.Hour, TTLResolution: time.Minute})
		require.NoError(t, err)
		for range 100 {
			require.NoError(t, c.Set(0, 0))
		}
		time.Sleep(time.Second)
		require.Less(t, c.clock.Now(), c.clock.Exact())
		c.Close()
		require.Equal(t, c.clock.Exact(), c.clock.Now())
	})
}
