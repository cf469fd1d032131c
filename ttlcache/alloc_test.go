package ttlcache_test

import (
	"context"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/larder-go/larder/ttlcache"
)

func TestAFullCacheDoesNotAllocate(t *testing.T) {
	const n = 100
	for name, opts := range map[string]ttlcache.Options[int, int]{
		"plain":    {},
		"ages":     {CheckAgeOnGet: true, UpdateAgeOnGet: true},
		"callback": {Dispose: func(int, int, ttlcache.Reason) {}},
	} {
		t.Run(name, func(t *testing.T) {
			opts.Max, opts.TTL = n, time.Hour
			c, err := ttlcache.New(opts)
			require.NoError(t, err)
			defer c.Close()
			key, ctx := 1000, t.Context()
			// One run is many calls, so that a rare allocation is not averaged away.
			require.Zero(t, testing.AllocsPerRun(1, func() {
				for range 3 * n {
					key++
					_ = c.Set(key, key)
					_ = c.SetWithTTL(key, -key, time.Hour)
					c.Get(key)
					_, _ = c.GetOrSet(ctx, key, func(context.Context) (int, error) { return 0, nil })
				}
			}))
			require.Equal(t, ttlcache.Stats{Hits: 12 * n, Evictions: 5 * n}, c.Stats())
		})
	}
}
