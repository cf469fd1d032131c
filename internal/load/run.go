// Package load lets callers that miss the same key share one run of a loader.
package load

import (
	"context"
	"errors"
	"fmt"
	"runtime/debug"
	"sync/atomic"
	"time"

	"github.com/larder-go/larder/internal/api"
	"github.com/larder-go/larder/internal/clock"
)

// A Run is one call of a loader, for one key or several, and those who wait for
// it. It is safe for concurrent use.
type Run struct {
	// ctx ends when the run does, times out, is stopped or loses its last waiter.
	ctx       context.Context
	cancel    context.CancelCauseFunc
	stopTimer context.CancelFunc

	waiters atomic.Int64 // once 0, it stays 0
	done    chan struct{}
	err     error // set before done is closed
}

// NewRun returns a run whose one waiter is the caller, who must call Go. Its
// context has the values of ctx, and ends after timeout unless that is Forever.
func NewRun(ctx context.Context, timeout time.Duration) *Run {
	r := &Run{done: make(chan struct{})}
	r.ctx, r.cancel = context.WithCancelCause(context.WithoutCancel(ctx))
	if timeout != clock.Forever {
		r.ctx, r.stopTimer = context.WithTimeout(r.ctx, timeout)
	}
	r.waiters.Store(1)
	return r
}

// Go calls work on a new goroutine and then, however that ends, settle. settle
// is given work's error, or the cause if the run was cancelled first. The
// waiters are then released with settle's error.
func (r *Run) Go(work func(context.Context) error, settle func(error) error) {
	go Guard(func() error { return work(r.ctx) }, func(err error) {
		if r.ctx.Err() != nil {
			err = context.Cause(r.ctx)
		}
		Guard(func() error { return settle(err) }, r.finish)
	})
}

func (r *Run) finish(err error) {
	r.err = err
	close(r.done)
	r.cancel(nil)
	if r.stopTimer != nil {
		r.stopTimer()
	}
}

// Wait returns the run's error when it ends, or that of ctx if ctx ends first.
func (r *Run) Wait(ctx context.Context) error {
	select {
	case <-r.ctx.Done():
	case <-ctx.Done():
	}
	select {
	case <-r.done:
		return r.err
	default:
	}
	if ctx.Err() != nil {
		return ContextError(ctx)
	}
	return context.Cause(r.ctx)
}

// Leave ends the interest of one waiter. The last to leave cancels the run.
func (r *Run) Leave() {
	if r.waiters.Add(-1) == 0 {
		r.cancel(nil)
	}
}

// join adds a waiter, unless the run is no longer wanted.
func (r *Run) join() bool {
	for r.wanted() {
		if n := r.waiters.Load(); n > 0 && r.waiters.CompareAndSwap(n, n+1) {
			return true
		}
	}
	return false
}

func (r *Run) wanted() bool { return r.waiters.Load() > 0 && r.ctx.Err() == nil }

var errGoexit = errors.New("runtime.Goexit was called")

// Guard calls f and passes its error to then. If f panics or exits the
// goroutine, then is passed a *PanicError instead.
func Guard(f func() error, then func(error)) {
	var err error
	returned := false
	defer func() {
		if !returned {
			value := recover()
			if value == nil {
				value = errGoexit
			}
			err = &api.PanicError{Value: value, Stack: debug.Stack()}
		}
		then(err)
	}()
	err = f()
	returned = true
}

// ContextError returns nil while ctx is live, and then an error that matches
// both ctx.Err() and its cause.
func ContextError(ctx context.Context) error {
	err := ctx.Err()
	if err == nil {
		return nil
	}
	cause := context.Cause(ctx)
	if errors.Is(cause, err) {
		return cause
	}
	return fmt.Errorf("%w: %w", err, cause)
}
