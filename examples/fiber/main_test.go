package main

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/gofiber/fiber/v3"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/larder-go/larder/memory/kv"
)

// A rig is the app on a store whose clock the test moves. Fiber starts
// goroutines that never end, so it cannot run in a synctest bubble. Its own
// clock stays real: whatever expires in a test, the store has expired.
type rig struct {
	t       *testing.T
	app     *fiber.App
	store   *kv.Store
	elapsed atomic.Int64
}

func newRig(t *testing.T) *rig {
	r, start, opts := &rig{t: t}, time.Now(), storeOptions
	opts.Now = func() time.Time { return start.Add(time.Duration(r.elapsed.Load())) }
	var err error
	r.store, err = kv.New(opts)
	require.NoError(t, err)
	r.app = newApp(r.store)
	return r
}

func (r *rig) advance(d time.Duration) { r.elapsed.Add(int64(d)) }

type reply struct {
	code                   int
	cache, remaining, body string
}

func (r *rig) do(method, path string) reply {
	resp, err := r.app.Test(httptest.NewRequest(method, path, nil), fiber.TestConfig{}) // no timeout
	if !assert.NoError(r.t, err) {
		return reply{}
	}
	defer resp.Body.Close()
	body, err := io.ReadAll(resp.Body)
	assert.NoError(r.t, err)
	h := resp.Header
	return reply{resp.StatusCode, h.Get("X-Cache"), h.Get("X-RateLimit-Remaining"), strings.TrimSpace(string(body))}
}

func (r *rig) page(name string) reply { return r.do(http.MethodGet, "/pages/"+name) }

// Fiber reuses its buffers, so the second page would overwrite a first that the
// store had not copied.
func TestPagesAreCachedUntilTheyExpire(t *testing.T) {
	r := newRig(t)
	assert.Equal(t, reply{http.StatusOK, "miss", "9", "tea, render 1"}, r.page("tea"))
	assert.Equal(t, reply{http.StatusOK, "miss", "8", "jam, render 2"}, r.page("jam"))
	assert.Equal(t, reply{http.StatusOK, "hit", "7", "tea, render 1"}, r.page("tea"))

	r.advance(pageTTL + time.Second)
	assert.Equal(t, reply{http.StatusOK, "miss", "6", "tea, render 3"}, r.page("tea"))
}

func TestTheLimitHoldsForAWindow(t *testing.T) {
	r := newRig(t)
	require.Equal(t, http.StatusOK, r.page("tea").code)

	codes := make(chan int, 3*requestsPerWindow)
	var wg sync.WaitGroup
	for i := range cap(codes) {
		wg.Go(func() { codes <- r.page(fmt.Sprint(i)).code })
	}
	wg.Wait()
	close(codes)
	counts := map[int]int{}
	for code := range codes {
		counts[code]++
	}
	assert.Equal(t, map[int]int{
		http.StatusOK:              requestsPerWindow - 1,
		http.StatusTooManyRequests: 2*requestsPerWindow + 1,
	}, counts)

	r.advance(window + time.Second)
	assert.Equal(t, "9", r.page("tea").remaining)
}

func TestNamespacesAreSeparate(t *testing.T) {
	r := newRig(t)
	r.page("tea")
	assert.Equal(t, http.StatusNoContent, r.do(http.MethodDelete, "/pages").code)
	assert.Equal(t, reply{http.StatusOK, "miss", "7", "tea, render 2"}, r.page("tea"))

	require.NoError(t, r.store.Namespace("limits").Reset())
	assert.Equal(t, reply{http.StatusOK, "hit", "9", "tea, render 2"}, r.page("tea"))
}
