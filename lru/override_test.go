package lru_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/larder-go/larder/lru"
)

func TestTheLaterOverrideWins(t *testing.T) {
	withRig(t, rigOptions{Max: 3, TTL: time.Minute}, func(t *testing.T, r *rig) {
		assert.Equal(t, time.Hour, r.put("a", 1, lru.TTL(time.Second), lru.TTL(time.Hour), lru.Override{}).TTL)
		r.putStale("b", 2)
		_, ok := r.PeekWith("b", lru.AllowStale(true), lru.AllowStale(false))
		assert.False(t, ok)
	})
}

func TestAnInvalidOverrideFailsOnlyACallThatReturnsAnError(t *testing.T) {
	withRig(t, rigOptions{Max: 3}, func(t *testing.T, r *rig) {
		r.putStale("a", 1)
		st, err := r.SetWith("a", 2, lru.TTL(-1))
		assert.ErrorIs(t, err, lru.ErrInvalidTTL)
		assert.Equal(t, rigStatus{Set: lru.OutcomeMiss}, st)
		r.fetch("a", lru.TTL(-1)).failed(lru.ErrInvalidTTL)

		value, _, _ := r.GetWith("a", lru.TTL(-1), lru.Size(3), lru.ForceRefresh(), lru.AllowStale(true))
		assert.Equal(t, 1, value)
	})
}
