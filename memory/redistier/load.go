package redistier

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/larder-go/larder/internal/load"
)

// GetOrSet returns key's value. If there is none, it calls loader and stores the
// result for [Options.TTL].
//
// One load runs at a time for a key, across all processes. Callers in this
// process share its value or its error, which is never stored; a panic becomes a
// [*PanicError]. Other processes wait for the value, and one of them takes over
// if the load fails or its lease runs out (see [Options.LeaseTTL]).
//
// The loader runs on its own goroutine, and may use the cache for other keys. Its
// context has the values of the first caller's, and is cancelled when every
// caller has left or the cache is closed.
//
// A Set, Delete or Clear by any process supersedes the load. Its callers still
// get its result, but it is not stored, and callers who come after this process
// has heard of the write do not join it.
//
// When Redis is unavailable, GetOrSet returns the loader's result without storing
// it, and tells [Options.OnError]. An entry that does not decode is not replaced:
// the error matches [ErrInvalidValue] until it is set, deleted or expires.
func (c *Cache[V]) GetOrSet(ctx context.Context, key string, loader func(context.Context) (V, error)) (V, error) {
	return c.GetOrSetWithTTL(ctx, key, loader, c.opts.TTL)
}

// GetOrSetWithTTL is [Cache.GetOrSet] with a lifetime for the entry, if this call
// starts the load. Both 0 and [Forever] mean no expiry, and a negative one is
// [ErrInvalidTTL].
func (c *Cache[V]) GetOrSetWithTTL(ctx context.Context, key string, loader func(context.Context) (V, error), ttl time.Duration) (V, error) {
	if err := checkTTL(key, ttl); err != nil {
		return *new(V), err
	}
	if err := load.CheckLoader(loader); err != nil {
		return *new(V), err
	}
	if v, ok := c.local.copies.Get(key); ok {
		return v, nil
	}
	t := c.local.watch(key)
	defer t.release()
	return c.flights.GetOrSet(ctx, t, func(ctx context.Context) (V, error) {
		defer c.flights.Delete(t) // supersedes this very load, so flights stays empty
		return c.fetch(ctx, key, loader, ttl)
	})
}

// A waiting process is woken by an invalidation. It also polls, at these
// intervals, for what sends none: an expired lease, or a cache with NoTracking.
const (
	firstPoll = 10 * time.Millisecond
	lastPoll  = 250 * time.Millisecond
)

// fetch gets key's value for all of this process's callers.
func (c *Cache[V]) fetch(ctx context.Context, key string, loader func(context.Context) (V, error), ttl time.Duration) (V, error) {
	for poll := firstPoll; ; poll = min(2*poll, lastPoll) {
		if v, done, err := c.attempt(ctx, key, loader, ttl, poll); done {
			return v, err
		}
	}
}

// attempt finds the value or loads it. If another holds the lease, it waits for
// at most poll instead, and is not done.
func (c *Cache[V]) attempt(ctx context.Context, key string, loader func(context.Context) (V, error), ttl, poll time.Duration) (v V, done bool, err error) {
	t := c.local.watch(key)
	defer t.release()
	asked := time.Now()
	got, err := c.remote.acquire(ctx, c.opts.Prefix+key, c.opts.LeaseTTL)
	if err == nil && !got.found && poll == firstPoll {
		c.misses.Add(1)
	}

	switch {
	case errors.Is(err, ErrUnavailable):
		c.report(key, err)
		v, err = c.runUnleased(ctx, key, loader)
	case errors.Is(err, errWrongType):
		err = invalidValue(key, err)
	case err != nil:
	case got.found:
		v, err = c.accept(t, asked, got.value, got.pttl)
	case got.lease != nil:
		v, err = c.runLeased(ctx, t, got.lease, loader, ttl)
	default:
		select {
		case <-t.void():
		case <-time.After(min(poll, lifetime(got.pttl)) + time.Millisecond):
		case <-ctx.Done(): // acquire will say so
		}
		return v, false, nil
	}
	return v, true, err
}

// runLeased calls loader and stores its result. However it ends, so does the lease.
func (c *Cache[V]) runLeased(ctx context.Context, t ticket, l *lease, loader func(context.Context) (V, error), ttl time.Duration) (V, error) {
	key := t.on.key
	lost := func() { c.local.drop(key) } // no invalidation may come to stop others joining
	go func() { c.report(key, l.keep(ctx, lost)) }()
	defer func() { c.report(key, l.release()) }()

	v, err := c.run(ctx, loader)
	if err != nil {
		return *new(V), err
	}
	data, err := c.encode(key, v)
	if err != nil {
		return *new(V), err
	}
	// Redis knows of the writes that reached it. An own write that did not is
	// as good a sign that the result is out of date.
	if ctx.Err() == nil && !t.written() {
		failure := l.commit(data, ttl)
		c.local.drop(key) // with NoTracking, nothing else voids an earlier read
		c.report(key, failure)
	}
	return v, nil
}

// runUnleased calls loader during an outage. Others may join for no longer than
// a lease would be kept, or a stuck loader could hang its key after the recovery.
func (c *Cache[V]) runUnleased(ctx context.Context, key string, loader func(context.Context) (V, error)) (V, error) {
	limit := time.AfterFunc(leaseTerms*c.opts.LeaseTTL, func() { c.local.drop(key) })
	defer limit.Stop()
	return c.run(ctx, loader)
}

// run calls a loader and counts it.
func (c *Cache[V]) run(ctx context.Context, loader func(context.Context) (V, error)) (V, error) {
	if err := ctx.Err(); err != nil {
		return *new(V), err
	}
	c.loads.Add(1)
	failed := true // unless it returns
	defer func() {
		if failed {
			c.loadErrors.Add(1)
		}
	}()
	v, err := loader(ctx)
	failed = err != nil
	return v, err
}

func (c *Cache[V]) report(key string, err error) {
	if err != nil {
		c.opts.OnError(fmt.Errorf("%w (loading key %q)", err, key))
	}
}
