package lrumap_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

func TestGetReapsOnlyWithCheckAgeOnGet(t *testing.T) {
	for check, reaped := range map[bool]string{false: "", true: "a=1:stale b=2:stale"} {
		withRig(t, rigOptions{MaxAge: time.Second, CheckAgeOnGet: check}, func(t *testing.T, r *rig) {
			r.put("a", 1)
			r.put("b", 2)
			time.Sleep(time.Second + 1)
			_, ok := r.Get("b")
			assert.Equal(t, !check, ok)
			r.reported(reaped)
		})
	}
}

func TestGetWithAccessUpdatesTimestampRevivesAStaleEntry(t *testing.T) {
	withRig(t, rigOptions{MaxAge: time.Second, AccessUpdatesTimestamp: true}, func(_ *testing.T, r *rig) {
		r.put("a", 1)
		r.put("b", 2)
		time.Sleep(time.Minute)
		r.Get("a")
		r.holds("a=1")
	})
}
