package lru_test

import (
	"maps"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/larder-go/larder/lru"
)

func TestListingsShowTheOldValueOfARefreshingEntry(t *testing.T) {
	for allowStale, want := range map[bool]map[string]int{false: {"fresh": 1}, true: {"fresh": 1, "stale": 2}} {
		withRig(t, rigOptions{Max: 3, AllowStale: allowStale}, func(t *testing.T, r *rig) {
			r.put("fresh", 1)
			r.putStale("stale", 2)
			for _, key := range []string{"fresh", "stale", "pending"} {
				r.fetch(key, lru.ForceRefresh())
			}
			assert.Equal(t, want, maps.Collect(r.All()))
			assert.Equal(t, want, maps.Collect(r.Backward()))
			assert.Equal(t, slices.Sorted(maps.Keys(want)), slices.Collect(r.BackwardKeys()))
			assert.Equal(t, slices.Sorted(maps.Values(want)), slices.Collect(r.BackwardValues()))
			r.holds("fresh=1 stale=2")
		})
	}
}

func TestFindPassesOverAnEntryThatIsWrittenUnderIt(t *testing.T) {
	withRig(t, rigOptions{Max: 3}, func(t *testing.T, r *rig) {
		r.put("a", 1)
		r.put("b", 3)
		value, ok := r.Find(func(key string, value int) bool {
			if key == "b" {
				r.put("b", 4)
			}
			return value%2 == 1
		})
		assert.Equal(t, []any{1, true}, []any{value, ok})
		r.holds("b=4 a=1")
	})
}
