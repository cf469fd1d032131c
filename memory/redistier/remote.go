package redistier

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/redis/rueidis"

	"github.com/larder-go/larder/internal/load"
)

// batchSize is the most keys in one round trip. It keeps a large call from
// running into the timeout, or holding up the calls that share its connection.
const batchSize = 256

// A remote makes round trips to Redis that end on time.
type remote struct {
	client    rueidis.Client
	timeout   time.Duration
	passwords []string
	hangUp    func() // closes every connection
	failures  atomic.Uint64

	mu     sync.RWMutex // orders the setting of closed after every busy.Add that missed it
	closed bool
	busy   sync.WaitGroup
}

// A reply is the outcome of one command. A missing key is a nil message, not an
// error. err is the context's error, ErrClosed, errWrongType or ErrUnavailable.
type reply struct {
	msg rueidis.RedisMessage
	err error
}

var errWrongType = errors.New("it is not a Redis string")

// enter keeps the connections open until leave is called.
func (r *remote) enter() error {
	r.mu.RLock()
	defer r.mu.RUnlock()
	if r.closed {
		return ErrClosed
	}
	r.busy.Add(1)
	return nil
}

func (r *remote) leave() { r.busy.Done() }

// close waits for those who entered, and closes the connections.
func (r *remote) close() {
	r.mu.Lock()
	r.closed = true
	r.mu.Unlock()
	r.busy.Wait()

	if r.client != nil {
		if r.client.Mode() == rueidis.ClientModeCluster { // its Close does not wait
			var wg sync.WaitGroup
			for _, node := range r.client.Nodes() {
				wg.Go(node.Close)
			}
			wg.Wait()
		}
		r.client.Close()
	}
	r.hangUp()
}

// script returns a command that runs one of the scripts on an entry.
func (r *remote) script(script, name string, args ...string) rueidis.Completed {
	return r.client.B().Eval().Script(script).Numkeys(2).Key(name, leaseName(name)).Arg(args...).Build()
}

// do sends the commands in one pipeline, and returns a reply for each.
func (r *remote) do(ctx context.Context, cmds ...rueidis.Completed) []reply {
	return r.doOn(ctx, r.client, cmds...)
}

// doOn is do for a chosen client, such as one node of a cluster.
func (r *remote) doOn(ctx context.Context, to rueidis.Client, cmds ...rueidis.Completed) []reply {
	if err := r.enter(); err != nil {
		return failAll(len(cmds), err)
	}
	defer r.leave()
	return r.send(ctx, to, cmds...)
}

// send is doOn for a caller who has entered.
//
// rueidis does not watch the context while it waits for another call's dial,
// for a cluster's layout or for room in its queue. So it gets a goroutine of its
// own, which the caller can leave behind.
func (r *remote) send(ctx context.Context, to rueidis.Client, cmds ...rueidis.Completed) []reply {
	if err := load.ContextError(ctx); err != nil {
		return failAll(len(cmds), err)
	}
	grace := r.timeout / 20
	trip, cancel := context.WithTimeout(context.WithoutCancel(ctx), r.timeout-grace)
	if !cmds[0].IsReadOnly() {
		// A write that is given up must not go out later, after its successor.
		// A read runs on, so that callers with little time still reconnect.
		defer cancel()
	}
	result := make(chan []rueidis.RedisResult, 1)
	go func() {
		defer cancel()
		result <- exchange(trip, to, cmds)
	}()

	select {
	case results := <-result:
		return r.replies(results)
	case <-ctx.Done():
		return failAll(len(cmds), load.ContextError(ctx))
	case <-trip.Done():
	}
	// Let rueidis hand over the replies of the cluster nodes that did answer.
	select {
	case results := <-result:
		return r.replies(results)
	case <-ctx.Done():
		return failAll(len(cmds), load.ContextError(ctx))
	case <-time.After(grace):
		r.failures.Add(1)
		return failAll(len(cmds), r.unavailable(context.DeadlineExceeded))
	}
}

// exchange sends the commands, and again those that are known not to have run.
// It repeats no others: a write whose reply was lost may have been followed by
// another client's, which a second attempt would undo.
func exchange(ctx context.Context, to rueidis.Client, cmds []rueidis.Completed) []rueidis.RedisResult {
	for _, cmd := range cmds {
		cmd.Pin() // or rueidis would recycle it
	}
	results := to.DoMulti(ctx, cmds...)
	for pause := time.Millisecond; ; pause = min(2*pause, 50*time.Millisecond) {
		var again []rueidis.Completed
		var at []int
		for i, result := range results {
			if didNotRun(result.Error()) {
				again, at = append(again, cmds[i]), append(at, i)
			}
		}
		if len(again) == 0 {
			return results
		}
		select {
		case <-ctx.Done():
			return results
		case <-time.After(pause):
		}
		for i, result := range to.DoMulti(ctx, again...) {
			results[at[i]] = result
		}
	}
}

// didNotRun reports whether a command was turned away for a passing reason:
// its slot is between two nodes, or it waited for a dial whose owner gave up.
func didNotRun(err error) bool {
	if e, ok := rueidis.IsRedisErr(err); ok {
		return e.IsTryAgain()
	}
	return errors.Is(err, context.Canceled)
}

func (r *remote) replies(results []rueidis.RedisResult) []reply {
	replies := make([]reply, len(results))
	failed := false
	for i, result := range results {
		msg, err := result.ToMessage()
		switch e, fromRedis := rueidis.IsRedisErr(err); {
		case err == nil, rueidis.IsRedisNil(err):
			replies[i].msg = msg
		case fromRedis && strings.Contains(e.Error(), "WRONGTYPE"): // Redis 6 puts text before it
			replies[i].err = errWrongType
		default:
			replies[i].err, failed = r.unavailable(err), true
		}
	}
	if failed {
		r.failures.Add(1)
	}
	return replies
}

func (r *remote) unavailable(cause error) error {
	if errors.Is(cause, context.DeadlineExceeded) || errors.Is(cause, context.Canceled) {
		// Not wrapped, or it would pass for the end of the caller's context.
		cause = fmt.Errorf("timed out (Timeout is %v): %v", r.timeout, cause)
	}
	return fmt.Errorf("%w: %w", ErrUnavailable, redact(cause, r.passwords))
}

func failAll(n int, err error) []reply {
	return slices.Repeat([]reply{{err: err}}, n)
}
