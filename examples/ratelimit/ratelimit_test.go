package ratelimit

import (
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/larder-go/larder/lru"
	"github.com/larder-go/larder/lrumap"
	"github.com/larder-go/larder/memory"
	"github.com/larder-go/larder/ttlcache"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func TestTheWindowEnds(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		counts, err := memory.New(memory.Options[string, int]{TTL: time.Hour})
		require.NoError(t, err)
		limiter := Limiter{Counts: counts, Max: 1}

		assert.True(t, limiter.Allow("client"))
		time.Sleep(59 * time.Minute) // returns at once
		assert.False(t, limiter.Allow("client"))
		time.Sleep(2 * time.Minute)
		assert.True(t, limiter.Allow("client"))
	})
}

func TestIdleClientsAreForgotten(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		counts, err := ttlcache.New(ttlcache.Options[string, int]{TTL: time.Hour})
		require.NoError(t, err)
		Limiter{Counts: counts, Max: 1}.Allow("client")

		time.Sleep(time.Hour)
		synctest.Wait() // for the cache's timer, which is due at the same instant
		assert.Zero(t, counts.Len())
	})
}

type fakeClock struct{ nanos atomic.Int64 }

func (c *fakeClock) Now() time.Time          { return time.Unix(0, c.nanos.Load()) }
func (c *fakeClock) Advance(d time.Duration) { c.nanos.Add(int64(d)) }

func TestTheWindowEndsOnAFakeClock(t *testing.T) {
	var clock fakeClock
	counts, err := lru.New(lru.Options[string, int]{Max: 100, TTL: time.Hour, Now: clock.Now})
	require.NoError(t, err)
	limiter := Limiter{Counts: counts, Max: 1}

	assert.True(t, limiter.Allow("client"))
	assert.False(t, limiter.Allow("client"))
	clock.Advance(61 * time.Minute)
	assert.True(t, limiter.Allow("client"))
}

var caches = map[string]func() (Counts, error){
	"lru":      func() (Counts, error) { return lru.New(lru.Options[string, int]{Max: 100, TTL: time.Hour}) },
	"ttlcache": func() (Counts, error) { return ttlcache.New(ttlcache.Options[string, int]{TTL: time.Hour}) },
	"lrumap":   func() (Counts, error) { return lrumap.New(lrumap.Options[string, int]{MaxAge: time.Hour}) },
	"memory":   func() (Counts, error) { return memory.New(memory.Options[string, int]{TTL: time.Hour}) },
}

func TestEveryCacheKeepsTheLimit(t *testing.T) {
	for name, open := range caches {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				counts, err := open()
				require.NoError(t, err)
				limiter := Limiter{Counts: counts, Max: 10}

				for _, want := range []int32{10, 0, 10} {
					var allowed atomic.Int32
					var wg sync.WaitGroup
					for range 50 {
						wg.Go(func() {
							if limiter.Allow("client") {
								allowed.Add(1)
							}
						})
					}
					wg.Wait()
					assert.Equal(t, want, allowed.Load())
					time.Sleep(31 * time.Minute)
				}
			})
		})
	}
}

func TestAFailingCacheAllowsNothing(t *testing.T) {
	counts, err := memory.New(memory.Options[string, int]{TTL: time.Hour})
	require.NoError(t, err)
	counts.Close() // every write now fails with ErrClosed
	assert.False(t, Limiter{Counts: counts, Max: 1}.Allow("client"))
}
