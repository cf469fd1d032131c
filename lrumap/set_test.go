package lrumap_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestAnOverwriteMakesTheKeyTheNewest(t *testing.T) {
	withRig(t, rigOptions{}, func(_ *testing.T, r *rig) {
		r.put("a", 1)
		r.put("b", 2)
		r.put("a", 1)
		r.holds("b=2 a=1")
	})
}

func TestAnOverwriteReleasesItsOldSizeAndEvictsOnlyOthers(t *testing.T) {
	withRig(t, rigOptions{MaxSize: 6, CalcSize: sizeIsValue}, func(t *testing.T, r *rig) {
		r.put("a", 3)
		r.put("b", 1)
		r.put("c", 2)
		r.put("a", 4)
		r.reported("b=1:evict")
		r.put("a", 6)
		r.reported("c=2:evict")
		assert.Equal(t, 6, r.CurrentSize())
	})
}
