package lrumap_test

import (
	"testing"
	"time"
)

func TestReapingFindsStaleEntriesBehindAFreshOne(t *testing.T) {
	withRig(t, rigOptions{MaxAge: 3 * time.Second}, func(_ *testing.T, r *rig) {
		r.put("a", 1)
		r.put("b", 2)
		r.put("c", 3)
		r.Get("b")
		time.Sleep(2 * time.Second)
		r.SetAccessUpdatesTimestamp(true)
		for range r.Values() {
			break // renews a alone, and leaves it the least recent
		}
		time.Sleep(2 * time.Second)
		r.ReapStale()
		r.reported("c=3:stale b=2:stale")
		r.holds("a=1")
	})
}
