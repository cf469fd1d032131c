package lru_test

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/larder-go/larder/lru"
)

func TestFetchWithoutAMethodMissesWithErrNotFound(t *testing.T) {
	c, err := lru.New(rigOptions{Max: 1})
	require.NoError(t, err)
	_, err = c.Fetch(t.Context(), "a")
	assert.ErrorIs(t, err, lru.ErrNotFound)
}

func TestAnOldValueThatIsMissingGivesErrNotFoundAndTheCause(t *testing.T) {
	withRig(t, rigOptions{Max: 3, AllowStaleOnFetchRejection: true, AllowStaleOnFetchAbort: true}, func(_ *testing.T, r *rig) {
		rejected, deleted := r.fetch("a"), r.fetch("b")
		rejected.flight.reject()
		rejected.failed(lru.ErrNotFound, errOriginDown)
		r.Delete("b")
		deleted.failed(lru.ErrNotFound, lru.ErrDeleted)
	})
}

func TestAZeroValueIsFetchedAndRefreshedLikeAnyOther(t *testing.T) {
	withRig(t, rigOptions{Max: 3, TTL: time.Second}, func(t *testing.T, r *rig) {
		first := r.fetch("a")
		assert.False(t, first.flight.HasStale)
		first.flight.resolve(0)
		r.pass(time.Minute)

		second := r.fetch("a", lru.AllowStale(true))
		second.returned(0)
		assert.True(t, second.flight.HasStale)
	})
}

func TestOnlyTheLastWaiterToCancelAbortsTheFlight(t *testing.T) {
	withRig(t, rigOptions{Max: 3}, func(t *testing.T, r *rig) {
		errGaveUp := errors.New("gave up")
		ctx, cancel := context.WithCancelCause(t.Context())
		first, second, last := r.fetch("a"), r.fetch("a"), r.fetchIn(ctx, "a")
		for _, call := range []*rigCall{second, first} {
			call.cancel()
			call.failed(context.Canceled)
			assert.NoError(t, first.flight.ctx.Err())
			assert.True(t, last.waiting())
		}
		cancel(errGaveUp)
		last.failed(context.Canceled, errGaveUp)
		assert.ErrorIs(t, context.Cause(first.flight.ctx), errGaveUp)
		assert.Zero(t, r.Len())
	})
}

func TestABackgroundRefreshOutlivesItsCallersContext(t *testing.T) {
	withRig(t, rigOptions{Max: 3, AllowStale: true}, func(t *testing.T, r *rig) {
		r.putStale("a", 1)
		call := r.fetch("a")
		call.returned(1)
		call.cancel()
		assert.NoError(t, call.flight.ctx.Err())
		call.flight.resolve(2)
		r.holds("a=2")
	})
}

func TestAContextThatHasEndedStartsNoWaitAndCostsNoEntry(t *testing.T) {
	withRig(t, rigOptions{Max: 2}, func(t *testing.T, r *rig) {
		ended, cancel := context.WithCancel(t.Context())
		cancel()
		r.putStale("stale", 1)
		r.put("fresh", 2)

		r.fetchIn(ended, "fresh").returned(2)
		r.fetchIn(ended, "stale", lru.AllowStaleOnFetchAbort(true)).returned(1)
		r.fetchIn(ended, "stale").failed(context.Canceled)
		r.fetchIn(ended, "missing").failed(context.Canceled)
		r.holds("stale=1 fresh=2")
		assert.Zero(t, r.Stats().Loads)

		other := r.fetch("stale")
		r.fetchIn(ended, "stale").failed(context.Canceled)
		other.flight.resolve(3)
		other.returned(3)
	})
}

func TestAllowStaleOnFetchRejectionDoesNotHideAnAbort(t *testing.T) {
	withRig(t, rigOptions{Max: 3, AllowStaleOnFetchRejection: true}, func(_ *testing.T, r *rig) {
		r.putStale("a", 1)
		cancelled := r.fetch("a")
		cancelled.cancel()
		cancelled.failed(context.Canceled)
		r.holds("a=1")

		deleted := r.fetch("a")
		r.Delete("a")
		deleted.failed(lru.ErrDeleted)
	})
}

func TestAllowStaleOnFetchAbortAloneEndsTheFlight(t *testing.T) {
	withRig(t, rigOptions{Max: 3, AllowStaleOnFetchAbort: true}, func(t *testing.T, r *rig) {
		r.putStale("a", 1)
		call := r.fetch("a")
		call.cancel()
		call.returned(1)
		assert.NotNil(t, r.fetch("a").flight, "a new flight starts")
		call.flight.resolve(2)
		r.holds("a=1")
	})
}

func TestBothAbortFlagsLetTheFlightFinishWithoutItsCaller(t *testing.T) {
	opts := rigOptions{Max: 3, AllowStaleOnFetchAbort: true, IgnoreFetchAbort: true}
	t.Run("pending", func(t *testing.T) {
		withRig(t, opts, func(t *testing.T, r *rig) {
			ctx, cancel := context.WithTimeout(t.Context(), time.Second)
			defer cancel()
			call := r.fetchIn(ctx, "a")
			r.pass(time.Second)
			call.failed(lru.ErrNotFound, context.DeadlineExceeded)
			call.flight.resolve(2)
			r.holds("a=2")
		})
	})
	abandon := func(r *rig) (_ *rigFlight, joiner *rigCall) {
		r.putStale("a", 1)
		call := r.fetch("a")
		call.cancel()
		call.returned(1)
		joiner = r.fetch("a")
		assert.True(r.t, joiner.waiting())
		return call.flight, joiner
	}
	t.Run("joined, then resolved", func(t *testing.T) {
		withRig(t, opts, func(_ *testing.T, r *rig) {
			flight, joiner := abandon(r)
			flight.resolve(2)
			joiner.returned(2)
			r.holds("a=2")
		})
	})
	t.Run("joined, then rejected", func(t *testing.T) {
		withRig(t, opts, func(t *testing.T, r *rig) {
			flight, joiner := abandon(r)
			flight.reject()
			joiner.failed(errOriginDown)
			assert.Zero(t, r.Len())
		})
	})
}

func TestApplyChangesOneFlightOnly(t *testing.T) {
	withRig(t, rigOptions{Max: 3, TTL: time.Second}, func(t *testing.T, r *rig) {
		changed, other := r.fetch("a"), r.fetch("b")
		changed.flight.Apply(lru.IgnoreFetchAbort(true), lru.TTL(time.Hour), lru.TTL(-1))
		changed.cancel()
		other.cancel()
		other.failed(context.Canceled)
		changed.flight.resolve(1)
		changed.returned(1)
		assert.Equal(t, time.Hour, r.RemainingTTL("a"))

		next := r.fetch("a", lru.ForceRefresh())
		next.cancel()
		next.failed(context.Canceled)
	})
}

func TestApplyIsSafeAgainstAnAbort(t *testing.T) {
	withRig(t, rigOptions{Max: 3}, func(t *testing.T, r *rig) {
		for range 100 {
			r.putStale("a", 1)
			call := r.fetch("a")
			go call.flight.Apply(lru.AllowStaleOnFetchAbort(true))
			r.Delete("a")
			if call.waiting(); call.err == nil {
				call.returned(1)
			} else {
				call.failed(lru.ErrDeleted)
			}
			assert.Zero(t, r.Len())
		}
	})
}

func TestAJoinerWhoseContextHasEndedGoesByTheFlightsOptions(t *testing.T) {
	withRig(t, rigOptions{Max: 3}, func(t *testing.T, r *rig) {
		ended, cancel := context.WithCancel(t.Context())
		cancel()
		r.putStale("a", 1)
		r.fetch("a").flight.Apply(lru.AllowStaleOnFetchAbort(true))
		r.fetchIn(ended, "a").returned(1)
	})
}
