package memory_test

import (
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/larder-go/larder/memory"
)

func TestSetManyWithAnInvalidItemSetsNone(t *testing.T) {
	type item = memory.Item[float64, int]
	c := openMemory(t, memory.Options[float64, int]{Capacity: 10, Weigh: func(_ float64, value int) int { return value }})
	for want, bad := range map[error]item{
		memory.ErrInvalidKey:  {Key: math.NaN()},
		memory.ErrInvalidTTL:  {TTL: -1},
		memory.ErrInvalidSize: {Value: -1},
		memory.ErrTooLarge:    {Value: 11},
	} {
		err := c.SetMany([]item{{Key: 1, Value: 1}, bad})
		assert.ErrorIs(t, err, want)
		assert.ErrorContains(t, err, "item 1")
		assert.Zero(t, c.Len())
	}
}

func TestDeleteManyAnswersForEachKeyInTurn(t *testing.T) {
	withRig(t, rigOptions{}, func(t *testing.T, r *rig) {
		require.NoError(t, r.SetMany(rigItems{{Key: "a", Value: 1}, {Key: "expired", Value: 2, TTL: time.Second}}))
		r.pass(time.Minute)
		assert.Equal(t, []bool{true, false, false, false}, r.DeleteMany([]string{"a", "a", "expired", "missing"}))
		r.reported("a=1:delete expired=2:stale")
	})
}
