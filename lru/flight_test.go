package lru_test

import (
	"context"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/larder-go/larder/lru"
)

func TestTheOldValueOfARefreshIsDisposedOfOnce(t *testing.T) {
	for name, tt := range map[string]struct {
		act      func(*rig, *rigCall)
		disposed string
		cause    error // of the method's context, if that was aborted
	}{
		"result":         {func(_ *rig, c *rigCall) { c.flight.resolve(2) }, "a=1:set", nil},
		"equal result":   {func(_ *rig, c *rigCall) { c.flight.resolve(1) }, "", nil},
		"rejection":      {func(_ *rig, c *rigCall) { c.flight.reject() }, "a=1:delete", nil},
		"cancellation":   {func(_ *rig, c *rigCall) { c.cancel() }, "a=1:delete", context.Canceled},
		"Set":            {func(r *rig, _ *rigCall) { r.put("a", 2) }, "a=1:set", lru.ErrReplaced},
		"Set, equal":     {func(r *rig, _ *rigCall) { r.put("a", 1) }, "", lru.ErrReplaced},
		"eviction":       {func(r *rig, _ *rigCall) { r.put("b", 2) }, "a=1:evict", lru.ErrEvicted},
		"Delete":         {func(r *rig, _ *rigCall) { r.Delete("a") }, "a=1:delete", lru.ErrDeleted},
		"Clear":          {func(r *rig, _ *rigCall) { r.Clear() }, "a=1:delete", lru.ErrDeleted},
		"TTLAutopurge":   {func(r *rig, _ *rigCall) { r.pass(time.Minute) }, "a=1:stale", lru.ErrDeleted},
		"Close":          {func(r *rig, _ *rigCall) { r.Close() }, "a=1:delete", lru.ErrClosed},
		"NoDisposeOnSet": {func(_ *rig, c *rigCall) { c.flight.Apply(lru.NoDisposeOnSet(true)); c.flight.resolve(2) }, "", nil},
	} {
		t.Run(name, func(t *testing.T) {
			withRig(t, rigOptions{Max: 1, TTL: time.Second, TTLAutopurge: true}, func(t *testing.T, r *rig) {
				r.put("a", 1)
				call := r.fetch("a", lru.ForceRefresh())
				tt.act(r, call)
				if tt.cause != nil {
					call.failed(tt.cause)
					assert.ErrorIs(t, context.Cause(call.flight.ctx), tt.cause)
					call.flight.resolve(9)
				}
				r.disposedOf(tt.disposed)
			})
		})
	}
}

func TestAPendingSlotIsAMissingKey(t *testing.T) {
	withRig(t, rigOptions{Max: 3, TTL: time.Second}, func(t *testing.T, r *rig) {
		r.fetch("a")
		ok, st := r.HasWith("a")
		assert.False(t, ok)
		assert.Equal(t, rigStatus{Has: lru.OutcomeMiss}, st)
		assert.Zero(t, r.RemainingTTL("a"))
	})
}

func TestAPendingSlotNeverExpiresAndItsValueGetsANewTTL(t *testing.T) {
	withRig(t, rigOptions{TTL: time.Second, TTLAutopurge: true, NoUpdateTTL: true}, func(t *testing.T, r *rig) {
		resolved, overwritten := r.fetch("a"), r.fetch("b")
		r.pass(time.Hour)
		assert.False(t, r.PurgeStale())
		assert.True(t, overwritten.waiting())

		resolved.flight.resolve(1)
		r.put("b", 2)
		assert.Equal(t, time.Second, r.RemainingTTL("a"))
		assert.Equal(t, time.Second, r.RemainingTTL("b"))
	})
}

func TestAHitOnARefreshingEntryUpdatesRecencyAndAge(t *testing.T) {
	for _, read := range []func(*rig) (int, bool){
		func(r *rig) (int, bool) { return r.Get("a") },
		func(r *rig) (int, bool) { return r.Find(func(key string, _ int) bool { return key == "a" }) },
	} {
		withRig(t, rigOptions{Max: 3, TTL: time.Minute, UpdateAgeOnGet: true}, func(t *testing.T, r *rig) {
			r.put("a", 1)
			r.put("b", 2)
			r.fetch("a", lru.ForceRefresh())
			r.pass(time.Second)
			value, _ := read(r)
			assert.Equal(t, 1, value)
			r.holds("b=2 a=1")
			assert.Equal(t, time.Minute, r.RemainingTTL("a"))
		})
	}
}

func TestStoringAResultIsNotAnAbort(t *testing.T) {
	withRig(t, rigOptions{Max: 3}, func(t *testing.T, r *rig) {
		r.putStale("a", 1)
		call := r.fetch("a")
		call.flight.finish(func() (int, error) { return 2, call.flight.ctx.Err() })
		call.returned(2)
		assert.False(t, call.status.FetchAborted)
		assert.Equal(t, context.Canceled, context.Cause(call.flight.ctx), "released, with no cause of the cache's")
	})
}

func TestAResultWithoutAValidSizeIsARejection(t *testing.T) {
	withRig(t, rigOptions{MaxSize: 9, SizeCalculation: sizeIsValue}, func(t *testing.T, r *rig) {
		r.putStale("a", 1)
		forgiving := r.fetch("a", lru.AllowStaleOnFetchRejection(true))
		forgiving.flight.resolve(0)
		forgiving.returned(1)

		call := r.fetch("a")
		call.flight.resolve(0)
		call.failed(lru.ErrInvalidSize)
		assert.True(t, call.status.FetchRejected)
		assert.Zero(t, r.Len())
	})
}

func TestCloseEndsEvenAFlightThatIgnoresAborts(t *testing.T) {
	withRig(t, rigOptions{Max: 3, IgnoreFetchAbort: true}, func(_ *testing.T, r *rig) {
		holding, detached := r.fetch("a"), r.fetch("b")
		r.Delete("b")
		r.Close()
		holding.failed(lru.ErrClosed)
		detached.failed(lru.ErrClosed)
		holding.flight.resolve(1)
		r.holds("")
	})
}
