package lrumap_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/larder-go/larder/lrumap"
)

func TestAValueThatCannotBeStoredWouldEvictNothing(t *testing.T) {
	for value, want := range map[int]error{5: lrumap.ErrTooLarge, math.MaxInt: lrumap.ErrTooLarge, -1: lrumap.ErrInvalidSize} {
		withRig(t, rigOptions{MaxSize: 4, CalcSize: sizeIsValue}, func(t *testing.T, r *rig) {
			r.put("a", 4)
			assert.False(t, r.Fits(value))
			assert.False(t, r.WouldCauseEviction(value))
			assert.ErrorIs(t, r.Set("a", value), want)
			r.holds("a=4")
		})
	}
}

func TestAValueOfSizeZeroFitsInAFullMap(t *testing.T) {
	withRig(t, rigOptions{MaxSize: 4, CalcSize: sizeIsValue}, func(t *testing.T, r *rig) {
		r.put("a", 4)
		r.put("b", 0)
		r.holds("a=4 b=0")
		size, ok := r.SizeOf("b")
		assert.Equal(t, []any{0, true}, []any{size, ok})
	})
}
