package lru_test

import (
	"context"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"github.com/stretchr/testify/assert"

	"github.com/larder-go/larder/lru"
)

// Each case starts with a=1, which is 4 s into a TTL of 10 s.
func TestStatusHasEveryFieldThatAppliesAndNoOther(t *testing.T) {
	get := func(r *rig, key string, overrides ...lru.Override) rigStatus {
		_, _, st := r.GetWith(key, overrides...)
		return st
	}
	has := func(r *rig, overrides ...lru.Override) rigStatus {
		_, st := r.HasWith("a", overrides...)
		return st
	}
	const none = -1
	for name, tt := range map[string]struct {
		call func(*rig) rigStatus
		age  int // in seconds, or none
		want rigStatus
	}{
		"add":    {func(r *rig) rigStatus { return r.put("b", 2) }, 0, rigStatus{Set: "add", Size: 2}},
		"update": {func(r *rig) rigStatus { return r.put("a", 1) }, 0, rigStatus{Set: "update", Size: 1, OldValue: 1}},
		"replace, keeping the age": {
			func(r *rig) rigStatus { return r.put("a", 2, lru.NoUpdateTTL(true)) },
			4, rigStatus{Set: "replace", Size: 2, OldValue: 1},
		},
		"add without a TTL": {func(r *rig) rigStatus { return r.put("b", 2, lru.TTL(0)) }, none, rigStatus{Set: "add", Size: 2}},
		"add to a pending slot": {func(r *rig) rigStatus {
			r.fetch("b")
			return r.put("b", 2)
		}, 0, rigStatus{Set: "add", Size: 2}},
		"too large": {func(r *rig) rigStatus {
			st, _ := r.SetWith("b", 99)
			return st
		}, none, rigStatus{Set: "miss", Size: 99, MaxEntrySizeExceeded: true}},

		"get hit":     {func(r *rig) rigStatus { return get(r, "a") }, 4, rigStatus{Get: "hit"}},
		"get renewed": {func(r *rig) rigStatus { return get(r, "a", lru.UpdateAgeOnGet(true)) }, 0, rigStatus{Get: "hit"}},
		"get stale": {func(r *rig) rigStatus {
			r.pass(7 * time.Second)
			return get(r, "a", lru.AllowStale(true))
		}, 11, rigStatus{Get: "stale", ReturnedStale: true}},
		"get pending": {func(r *rig) rigStatus {
			r.fetch("b")
			return get(r, "b")
		}, none, rigStatus{Get: "fetching"}},
		"get refreshing": {func(r *rig) rigStatus {
			r.fetch("a", lru.ForceRefresh())
			return get(r, "a")
		}, 4, rigStatus{Get: "fetching"}},
		"has hit":     {func(r *rig) rigStatus { return has(r) }, 4, rigStatus{Has: "hit"}},
		"has renewed": {func(r *rig) rigStatus { return has(r, lru.UpdateAgeOnHas(true)) }, 0, rigStatus{Has: "hit"}},

		"fetch hit": {func(r *rig) rigStatus { return r.fetch("a").status }, 4, rigStatus{Fetch: "hit"}},
		"fetch miss": {func(r *rig) rigStatus {
			call := r.fetch("b")
			call.flight.resolve(2)
			return call.status
		}, 0, rigStatus{Fetch: "miss", Set: "add", Size: 2, FetchDispatched: true, FetchResolved: true, FetchUpdated: true}},
		"fetch in the background": {
			func(r *rig) rigStatus { return r.fetch("a", lru.ForceRefresh(), lru.AllowStale(true)).status },
			4, rigStatus{Fetch: "refresh", FetchDispatched: true, ReturnedStale: true},
		},
		"a joiner learns of the result": {func(r *rig) rigStatus {
			first, second := r.fetch("a", lru.ForceRefresh()), r.fetch("a")
			first.flight.resolve(2)
			return second.status
		}, 0, rigStatus{Fetch: "inflight", Set: "replace", Size: 2, OldValue: 1, FetchResolved: true, FetchUpdated: true}},
		"a joiner learns of the failure": {func(r *rig) rigStatus {
			first, second := r.fetch("b"), r.fetch("b")
			first.flight.reject()
			return second.status
		}, none, rigStatus{Fetch: "inflight", FetchRejected: true, FetchError: errOriginDown}},
		"abort": {func(r *rig) rigStatus {
			call := r.fetch("b")
			call.cancel()
			return call.status
		}, none, rigStatus{Fetch: "miss", FetchDispatched: true, FetchAborted: true, FetchError: context.Canceled}},
		"a context that has ended": {func(r *rig) rigStatus {
			ended, cancel := context.WithCancel(r.t.Context())
			cancel()
			return r.fetchIn(ended, "b").status
		}, none, rigStatus{Fetch: "miss", FetchAborted: true, FetchError: context.Canceled}},
		"Close": {func(r *rig) rigStatus {
			call := r.fetch("b")
			r.Close()
			call.failed(lru.ErrClosed)
			return call.status
		}, none, rigStatus{Fetch: "miss", FetchDispatched: true, FetchAborted: true, FetchError: lru.ErrClosed}},
		"the first of two ignored aborts": {func(r *rig) rigStatus {
			call := r.fetch("b", lru.IgnoreFetchAbort(true))
			call.cancel()
			r.Delete("b")
			call.flight.resolve(2)
			return call.status
		}, none, rigStatus{
			Fetch: "miss", FetchDispatched: true, FetchResolved: true,
			FetchAborted: true, FetchAbortIgnored: true, FetchError: context.Canceled,
		}},
		"ignored abort, not stored": {func(r *rig) rigStatus {
			call := r.fetch("b", lru.IgnoreFetchAbort(true))
			r.Delete("b")
			call.flight.resolve(2)
			return call.status
		}, none, rigStatus{
			Fetch: "miss", FetchDispatched: true, FetchResolved: true,
			FetchAborted: true, FetchAbortIgnored: true, FetchError: lru.ErrDeleted,
		}},
		"ignored abort, then a failure": {func(r *rig) rigStatus {
			call := r.fetch("b", lru.IgnoreFetchAbort(true))
			call.cancel()
			call.flight.reject()
			return call.status
		}, none, rigStatus{
			Fetch: "miss", FetchDispatched: true, FetchRejected: true,
			FetchAborted: true, FetchAbortIgnored: true, FetchError: errOriginDown,
		}},
	} {
		t.Run(name, func(t *testing.T) {
			const ttl = 10 * time.Second
			withRig(t, rigOptions{MaxSize: 9, SizeCalculation: sizeIsValue, TTL: ttl}, func(t *testing.T, r *rig) {
				r.put("a", 1)
				r.pass(4 * time.Second)
				got, want := tt.call(r), tt.want
				if age := time.Duration(tt.age) * time.Second; tt.age != none {
					want.TTL, want.RemainingTTL = ttl, ttl-age
					want.Now, want.Start = time.Now(), time.Now().Add(-age)
				}
				assert.Empty(t, cmp.Diff(want, got, cmpopts.EquateErrors()))
			})
		})
	}
}

func TestAPanicWhileAResultIsStoredShowsAsARejection(t *testing.T) {
	withRig(t, rigOptions{Max: 3, Equal: func(int, int) bool { panic(errOriginDown) }}, func(t *testing.T, r *rig) {
		r.putStale("a", 1)
		call := r.fetch("a")
		call.flight.resolve(2)
		call.failed(errOriginDown)
		assert.Equal(t, rigStatus{Fetch: "stale", FetchDispatched: true, FetchRejected: true, FetchError: call.err}, call.status)
	})
}
