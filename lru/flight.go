package lru

import (
	"context"
	"fmt"

	"github.com/larder-go/larder/internal/load"
)

// The life of a flight. Each arrow is one function below, run under the lock.
//
//	 launch
//	   │
//	   ▼       dislodge, if its callers sit out aborts
//	holding ─────────────────────────────────────────► detached
//	   │                                                  │
//	   │ land:     the method returned                    │ land
//	   │ withdraw: its last waiter cancelled (*)          │ stopFlights
//	   │ dislodge: the entry was removed or written       │
//	   │ stopFlights: the cache was closed                │
//	   ▼                                                  │
//	 ended ◄──────────────────────────────────────────────┘
//
// (*) With IgnoreFetchAbort it stays holding, with its context cancelled.
//
// Only a holding flight can be joined, and only its result can be stored. The
// method of an ended flight may still be running; what it returns is dropped.
type flightState uint8

const (
	holding  flightState = iota // in Cache.flights, under its slot
	detached                    // in Cache.detached
	ended                       // in neither, and result is set
)

type flight[K comparable, V any] struct {
	Flight[V] // the method's view, whose fields it is free to change

	key    K
	hash   uint64
	slot   uint32
	old    V
	hasOld bool // if not, the slot is pending
	cancel context.CancelCauseFunc

	// Cache.mu guards these.
	state   flightState
	waiters int   // callers that wait, and whose contexts have not ended
	ignored error // the cause of the first abort that was ignored

	result result[V]
	done   chan struct{} // closed when result is final
}

// A result is what a fetch returns.
type result[V any] struct {
	value  V
	err    error
	status Status[V]
}

// launch starts a flight in slot i, or in a new, pending slot if i is 0.
func (c *Cache[K, V]) launch(ctx context.Context, key K, h uint64, i uint32, s *settings) *flight[K, V] {
	f := &flight[K, V]{key: key, hash: h, slot: i, hasOld: i != 0, done: make(chan struct{})}
	ctx, f.cancel = context.WithCancelCause(context.WithoutCancel(ctx))
	if f.hasOld {
		f.old = c.table.Value(i)
	} else {
		c.makeRoom(1, 0)
		f.slot = c.addSlot(key, h, f.old)
	}
	f.Stale, f.HasStale, f.settings = f.old, f.hasOld, *s
	if c.flights == nil {
		c.flights = map[uint32]*flight[K, V]{}
	}
	c.flights[f.slot] = f
	c.stats.Loads++
	go c.fly(ctx, f)
	return f
}

// fly is the flight's goroutine. Its waiters are released only after the
// callbacks that landing causes, so that a panic in one can reach them.
func (c *Cache[K, V]) fly(ctx context.Context, f *flight[K, V]) {
	w := write[K, V]{key: f.key, hash: f.hash}
	method := func() (err error) {
		if w.value, err = c.opts.FetchMethod(ctx, f.key, &f.Flight); err == nil {
			w.size, err = c.sizeOf(w.key, w.value, f.current().size)
		}
		return err
	}
	load.Guard(method, func(err error) {
		landed := false
		load.Guard(func() error {
			c.lock()
			defer c.unlock()
			if landed = f.state != ended; err != nil || !landed {
				c.stats.LoadErrors++
			}
			if landed {
				c.land(f, w, err)
			}
			return nil
		}, func(panicked error) {
			f.cancel(nil)
			if !landed {
				return
			}
			if panicked != nil {
				f.result = result[V]{err: panicked, status: Status[V]{FetchRejected: true, FetchError: panicked}}
			}
			close(f.done)
		})
	})
}

// land ends f with what its method returned. The caller closes f.done.
func (c *Cache[K, V]) land(f *flight[K, V], w write[K, V], err error) {
	s, held := f.current(), f.state == holding
	c.end(f)
	r := &f.result
	if err != nil {
		*r = failure(err, s.has(allowStaleOnFetchRejection), f.old, f.hasOld)
		r.status.FetchRejected = true
		if held {
			c.abandon(f, s.has(noDeleteOnFetchRejection|allowStaleOnFetchRejection))
		}
	} else {
		*r = result[V]{value: w.value, status: Status[V]{FetchResolved: true, FetchError: f.ignored}}
		if held {
			r.status.FetchUpdated = c.fill(f, w, s)
		}
	}
	r.status.FetchAborted, r.status.FetchAbortIgnored = f.ignored != nil, f.ignored != nil
}

// fill stores the result of f, which has just ended, and reports whether it fit.
func (c *Cache[K, V]) fill(f *flight[K, V], w write[K, V], s *settings) bool {
	i := f.slot
	if !f.hasOld {
		// Without its flight, a pending slot would pass for a zero value.
		c.freeSlot(i)
		i = 0
	}
	return c.store(i, w, s, &f.result.status) == nil
}

// abandon deals with the slot of f, which has just ended without a result.
func (c *Cache[K, V]) abandon(f *flight[K, V], keepOld bool) {
	if !f.hasOld {
		c.freeSlot(f.slot)
	} else if !keepOld {
		c.remove(f.slot, ReasonDelete)
	}
}

// withdraw is for a waiter whose context has ended. It reports whether that
// waiter leaves, with r, or goes on waiting.
func (c *Cache[K, V]) withdraw(f *flight[K, V], cause error) (r result[V], leaves bool) {
	c.lock()
	defer c.unlock()
	s := f.current()
	r = abortResult(s, cause, f.old, f.hasOld)
	if f.waiters--; f.waiters == 0 && f.state == holding {
		f.cancel(cause)
		if s.has(ignoreFetchAbort) {
			f.ignore(cause)
		} else {
			c.endWith(f, r)
			c.abandon(f, s.has(noDeleteOnFetchRejection|allowStaleOnFetchRejection|allowStaleOnFetchAbort))
		}
	}
	return r, !s.sitsOutAborts()
}

// dislodge aborts f, whose slot is being taken for the given reason.
func (c *Cache[K, V]) dislodge(f *flight[K, V], reason Reason) {
	cause := ErrDeleted
	switch reason {
	case ReasonEvict:
		cause = ErrEvicted
	case ReasonSet:
		cause = ErrReplaced
	}
	// Read before the method can wake and answer the abort with Apply.
	s := f.current()
	f.cancel(cause)
	if !s.sitsOutAborts() {
		c.endWith(f, abortResult(s, cause, f.old, f.hasOld))
		return
	}
	f.ignore(cause)
	f.state = detached
	delete(c.flights, f.slot)
	if c.detached == nil {
		c.detached = map[*flight[K, V]]struct{}{}
	}
	c.detached[f] = struct{}{}
}

// stopFlights fails every flight with ErrClosed, whatever its options.
func (c *Cache[K, V]) stopFlights() {
	stop := func(f *flight[K, V]) {
		f.cancel(ErrClosed)
		c.endWith(f, result[V]{err: ErrClosed, status: Status[V]{FetchAborted: true, FetchError: ErrClosed}})
	}
	for _, f := range c.flights {
		stop(f)
		c.abandon(f, true)
	}
	for f := range c.detached {
		stop(f)
	}
}

func (c *Cache[K, V]) end(f *flight[K, V]) {
	if f.state == holding {
		delete(c.flights, f.slot)
	} else if delete(c.detached, f); len(c.detached) == 0 {
		c.detached = nil
	}
	f.state = ended
}

func (c *Cache[K, V]) endWith(f *flight[K, V], r result[V]) {
	c.end(f)
	f.result = r
	close(f.done)
}

func (f *flight[K, V]) ignore(cause error) {
	if f.ignored == nil {
		f.ignored = cause
	}
}

// sitsOutAborts reports whether callers wait for the method whatever happens.
func (s *settings) sitsOutAborts() bool {
	return s.has(ignoreFetchAbort) && !s.has(allowStaleOnFetchAbort)
}

// abortResult is what a caller gets for an abort that it does not sit out.
func abortResult[V any](s *settings, cause error, old V, hasOld bool) result[V] {
	r := failure(cause, s.has(allowStaleOnFetchAbort), old, hasOld)
	r.status.FetchAborted, r.status.FetchAbortIgnored = true, s.has(ignoreFetchAbort)
	return r
}

// failure is the result for err, which the options may trade for the old value.
func failure[V any](err error, wantOld bool, old V, hasOld bool) result[V] {
	r := result[V]{err: err, status: Status[V]{FetchError: err}}
	switch {
	case wantOld && hasOld:
		r.value, r.err, r.status.ReturnedStale = old, nil, true
	case wantOld:
		r.err = fmt.Errorf("%w: %w", ErrNotFound, err)
	}
	return r
}
