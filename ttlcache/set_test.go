package ttlcache_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/larder-go/larder/ttlcache"
)

func TestSetOnAnOverdueKeyExpiresItAndInsertsAnew(t *testing.T) {
	withRig(t, rigOptions{NoUpdateTTL: true, NoDisposeOnSet: true}, func(t *testing.T, r *rig) {
		r.put("a", 1, time.Second)
		r.passUnswept(time.Second)
		r.put("a", 1, time.Minute)
		r.disposedOf("a=1:stale")
		assert.Equal(t, time.Minute, r.RemainingTTL("a"))
	})
}

func TestTheOldestOfTooManyEndlessEntriesIsEvicted(t *testing.T) {
	withRig(t, rigOptions{Max: 2}, func(_ *testing.T, r *rig) {
		r.put("a", 1, ttlcache.Forever)
		r.put("b", 2, ttlcache.Forever)
		r.put("c", 3, ttlcache.Forever)
		r.disposedOf("a=1:evict")
	})
}

func TestEndlessEntriesAreListedAndClearedLast(t *testing.T) {
	withRig(t, rigOptions{}, func(_ *testing.T, r *rig) {
		r.put("b", 1, ttlcache.Forever)
		r.put("a", 2, ttlcache.Forever)
		r.put("c", 3, time.Hour)
		r.holds("c=3 b=1 a=2")
		r.Clear()
		r.disposedOf("c=3:delete b=1:delete a=2:delete")
	})
}
