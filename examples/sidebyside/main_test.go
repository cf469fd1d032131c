package main

import (
	"context"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func Example() {
	main()
	// Output:
	// lru      [TEA JAM TEA TEA JAM] from 2 lookups
	// ttlcache [TEA JAM TEA TEA JAM] from 2 lookups
	// lrumap   [TEA JAM TEA TEA JAM] from 2 lookups
	// memory   [TEA JAM TEA TEA JAM] from 2 lookups
}

func TestEachSharesALookupAndKeepsItForAMinute(t *testing.T) {
	for _, cache := range caches {
		t.Run(cache.name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				var lookups atomic.Int32
				cached, err := cache.wrap(func(_ context.Context, key string) (string, error) {
					lookups.Add(1)
					time.Sleep(time.Second)
					return key + "!", nil
				})
				require.NoError(t, err)
				lookupsAfterABurst := func() int32 {
					var wg sync.WaitGroup
					for range 10 {
						wg.Go(func() {
							answer, err := cached(t.Context(), "tea")
							assert.NoError(t, err)
							assert.Equal(t, "tea!", answer)
						})
					}
					wg.Wait()
					return lookups.Load()
				}

				assert.EqualValues(t, 1, lookupsAfterABurst())
				time.Sleep(59 * time.Second)
				assert.EqualValues(t, 1, lookupsAfterABurst())
				time.Sleep(2 * time.Second)
				assert.EqualValues(t, 2, lookupsAfterABurst())
			})
		})
	}
}
