package lru

import (
	"context"
	"errors"
	"sync"

	"github.com/larder-go/larder/internal/api"
	"github.com/larder-go/larder/internal/load"
)

// Why the cache aborted a flight. Its callers get one of these, and its
// FetchMethod can read it with [context.Cause].
var (
	ErrDeleted  = errors.New("larder: deleted during fetch")  // or cleared, or purged
	ErrEvicted  = errors.New("larder: evicted during fetch")  // or popped
	ErrReplaced = errors.New("larder: replaced during fetch") // by any write of the key
)

// A Flight is one run of FetchMethod, as the method sees it.
type Flight[V any] struct {
	Stale    V    // the value being refreshed, which may be fresh under ForceRefresh
	HasStale bool // false if the key was missing

	mu       sync.Mutex
	settings settings
}

// Apply changes the options of this flight alone: how its result is stored, say
// with the [TTL] that the origin gave, and what a failure or an abort does. It
// may be called from any goroutine.
//
// A TTL of 0 never ends, and a negative one is ignored. Where an origin means
// "stale at once" by those, pass TTL(max(ttl, time.Nanosecond)).
func (f *Flight[V]) Apply(overrides ...Override) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.settings, _ = f.settings.with(overrides)
}

func (f *Flight[V]) current() *settings {
	f.mu.Lock()
	defer f.mu.Unlock()
	return new(f.settings)
}

// Fetch returns the value of key. If that is missing or stale, it calls
// FetchMethod and stores the result. Without a FetchMethod it is [Cache.Get],
// with [ErrNotFound] for a miss.
//
// Callers of one key share one run of the method, a flight. While it lasts, the
// key takes a place in the cache. With AllowStale, a caller is given the old
// value at once and the flight goes on in the background.
//
// If the method fails, its callers get the error, or a [*PanicError], and the old
// value is removed. A caller whose context ends gets that error. When the last
// one has, the flight is aborted and the old value is removed. The flight is
// also aborted if the key is deleted, evicted or written meanwhile: its callers
// get [ErrDeleted], [ErrEvicted] or [ErrReplaced], and its result is dropped.
//
// NoDeleteOnFetchRejection, AllowStaleOnFetchRejection, AllowStaleOnFetchAbort and
// IgnoreFetchAbort soften those rules. Where they call for the old value and
// there is none, the error matches [ErrNotFound] as well as its cause.
//
// To serve stale values through an outage, set NoDeleteOnFetchRejection beside
// AllowStale; nothing then limits their age. A background flight has no deadline,
// so FetchMethod should set one, and its error shows only in [Stats].
//
// A result that is too large is returned, but not stored. A hit starts no
// goroutine and does not allocate.
func (c *Cache[K, V]) Fetch(ctx context.Context, key K) (V, error) {
	return c.fetch(ctx, key, &c.defaults, nil)
}

// FetchWith is [Cache.Fetch] with overrides. Those of the caller that starts a
// flight govern it. Of one that joins it, only [AllowStale] counts.
func (c *Cache[K, V]) FetchWith(ctx context.Context, key K, overrides ...Override) (value V, st Status[V], err error) {
	s, err := c.defaults.with(overrides)
	if err == nil {
		value, err = c.fetch(ctx, key, &s, &st)
	}
	return value, st, err
}

// fetch takes a nil st, as get does.
func (c *Cache[K, V]) fetch(ctx context.Context, key K, s *settings, st *Status[V]) (V, error) {
	value, f, err := c.board(ctx, key, s, st)
	if f == nil {
		return value, err
	}
	r := c.await(ctx, f)
	if st != nil {
		r.status.Fetch, r.status.FetchDispatched = st.Fetch, st.FetchDispatched
		*st = r.status
	}
	return r.value, r.err
}

// board answers a fetch at once, or returns a flight that counts the caller
// among its waiters.
func (c *Cache[K, V]) board(ctx context.Context, key K, s *settings, st *Status[V]) (value V, boarded *flight[K, V], _ error) {
	h := c.table.Hash(key)
	if err := api.CheckKey(key); err != nil {
		return value, nil, err
	}
	unlocked := false
	defer func() {
		if boarded != nil && !unlocked { // a callback panicked, so the caller will not wait
			c.withdraw(boarded, context.Canceled)
		}
	}()
	c.lock()
	defer func() {
		c.unlock()
		unlocked = true
	}()
	if c.closed {
		return value, nil, ErrClosed
	}
	i := c.table.Find(key, h)
	f := c.flightAt(i)
	outcome := c.classify(i, f, s)
	if st != nil {
		st.Fetch = outcome
	}
	switch outcome {
	case OutcomeHit:
		c.stats.Hits++
		return c.use(i, s, st), nil, nil
	case OutcomeGet:
		if value, ok := c.get(i, s, st); ok {
			return value, nil, nil
		}
		return value, nil, ErrNotFound
	}

	hasOld := c.hasValue(i)
	if hasOld {
		value = c.table.Value(i)
	}
	background := hasOld && s.has(allowStale)
	c.countLookup(background)
	if f != nil {
		s = f.current()
	}
	if !background && ctx.Err() != nil && !s.has(ignoreFetchAbort) {
		// To board only to leave would cost an eviction, or the old value.
		r := abortResult(s, load.ContextError(ctx), value, hasOld)
		if st != nil {
			r.status.Fetch = outcome
			*st = r.status
		}
		return r.value, nil, r.err
	}

	c.describeAge(i, st)
	if st != nil {
		st.FetchDispatched, st.ReturnedStale = f == nil, background
	}
	if f == nil {
		f = c.launch(ctx, key, h, i, s)
	}
	if background {
		return value, nil, nil
	}
	f.waiters++
	return value, f, nil
}

// classify says how a fetch finds slot i, which may be 0, and its flight f.
func (c *Cache[K, V]) classify(i uint32, f *flight[K, V], s *settings) Outcome {
	switch {
	case c.opts.FetchMethod == nil:
		return OutcomeGet
	case f != nil:
		return OutcomeInflight
	case i == 0:
		return OutcomeMiss
	case c.stale(i):
		return OutcomeStale
	case s.has(forceRefresh):
		return OutcomeRefresh
	default:
		return OutcomeHit
	}
}

// await returns what one waiter of f gets.
func (c *Cache[K, V]) await(ctx context.Context, f *flight[K, V]) result[V] {
	select {
	case <-f.done:
	case <-ctx.Done():
		if r, leaves := c.withdraw(f, load.ContextError(ctx)); leaves {
			return r
		}
		<-f.done
	}
	return f.result
}
