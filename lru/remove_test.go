package lru_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/larder-go/larder/lru"
)

func TestPopDisposesBeforeItReturnsAndLeavesTheCacheUsable(t *testing.T) {
	withRig(t, rigOptions{Max: 2}, func(t *testing.T, r *rig) {
		r.put("a", 1)
		key, value, ok := r.Pop()
		assert.Equal(t, []any{"a", 1, true}, []any{key, value, ok})
		r.disposedOf("a=1:evict")

		r.put("b", 2)
		r.put("c", 3)
		r.put("d", 4)
		r.holds("c=3 d=4")
	})
}

func TestPopAbortsTheFlightsThatItReaches(t *testing.T) {
	withRig(t, rigOptions{Max: 5}, func(t *testing.T, r *rig) {
		pending := r.fetch("p")
		r.putStale("a", 1)
		refresh, behind := r.fetch("a"), r.fetch("q")

		key, value, ok := r.Pop()
		assert.Equal(t, []any{"a", 1, true}, []any{key, value, ok})
		pending.failed(lru.ErrEvicted)
		refresh.failed(lru.ErrEvicted)
		assert.True(t, behind.waiting())

		_, _, ok = r.Pop()
		assert.False(t, ok)
		behind.failed(lru.ErrEvicted)
	})
}

func TestOldestShowsWhatPopWouldTakeAndChangesNothing(t *testing.T) {
	withRig(t, rigOptions{Max: 5}, func(t *testing.T, r *rig) {
		pending := r.fetch("p")
		_, _, ok := r.Oldest()
		assert.False(t, ok)

		r.putStale("a", 1)
		r.put("b", 2)
		key, value, ok := r.Oldest()
		assert.Equal(t, []any{"a", 1, true}, []any{key, value, ok})
		r.holds("a=1 b=2")
		assert.True(t, pending.waiting())
	})
}
