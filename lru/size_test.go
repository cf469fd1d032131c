package lru_test

import (
	"log/slog"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/larder-go/larder/lru"
)

func TestAnOversizedValueRemovesOnlyTheOneThatItOutdates(t *testing.T) {
	for name, opts := range map[string]rigOptions{
		"MaxSize":                    {MaxSize: 8},
		"MaxEntrySize":               {MaxSize: 20, MaxEntrySize: 8},
		"MaxEntrySize above MaxSize": {MaxSize: 8, MaxEntrySize: 20},
	} {
		opts.SizeCalculation = sizeIsValue
		t.Run(name, func(t *testing.T) {
			withRig(t, opts, func(t *testing.T, r *rig) {
				r.put("a", 1)
				r.put("b", 2)
				r.put("c", 3)
				assert.ErrorIs(t, r.Set("b", 9), lru.ErrTooLarge)
				r.disposedOf("b=2:set")

				call := r.fetch("c", lru.ForceRefresh())
				call.flight.resolve(9)
				call.returned(9)
				assert.True(t, call.status.MaxEntrySizeExceeded)
				assert.False(t, call.status.FetchUpdated)
				r.disposedOf("c=3:set")
				r.holds("a=1")
				assert.Equal(t, 1, r.CalculatedSize())
			})
		})
	}
}

func TestAnEqualValueTakesItsNewSize(t *testing.T) {
	withRig(t, rigOptions{MaxSize: 8, SizeCalculation: sizeIsValue}, func(t *testing.T, r *rig) {
		r.put("a", 1)
		r.put("b", 2)
		r.put("c", 3)
		r.put("a", 1, lru.Size(5))
		r.disposedOf("b=2:evict")
		assert.Equal(t, 8, r.CalculatedSize())
	})
}

func TestACalculatedSizeMustBePositive(t *testing.T) {
	withRig(t, rigOptions{MaxSize: 8, SizeCalculation: sizeIsValue}, func(t *testing.T, r *rig) {
		r.put("a", 1)
		assert.ErrorIs(t, r.Set("a", 0), lru.ErrInvalidSize)
		assert.ErrorIs(t, r.Set("a", -1), lru.ErrInvalidSize)
		r.holds("a=1")
	})
}

func TestResizeEvictsTheLeastRecent(t *testing.T) {
	withRig(t, rigOptions{Max: 4}, func(t *testing.T, r *rig) {
		r.put("a", 1)
		pending := r.fetch("p")
		r.put("b", 2)
		r.put("c", 3)
		r.Get("a")
		require.NoError(t, r.Resize(2))
		pending.failed(lru.ErrEvicted)
		r.disposedOf("b=2:evict")
		r.put("d", 4)
		r.holds("a=1 d=4")
		assert.Equal(t, 2, r.Options().Max)
	})
}

func TestResizeMakesRoom(t *testing.T) {
	for limit, want := range map[int]int{100: 100, 0: 300} {
		var out strings.Builder
		c, err := lru.New(rigOptions{Max: 2, TTL: time.Hour, Logger: slog.New(slog.NewTextHandler(&out, nil))})
		require.NoError(t, err)
		for n := range 300 {
			if n == 2 {
				require.NoError(t, c.Resize(limit))
			}
			require.NoError(t, c.Set(strconv.Itoa(n), n))
		}
		assert.Equal(t, want, c.Len())
		assert.Equal(t, limit == 0, strings.Contains(out.String(), "can grow without limit"))
	}
}

func TestResizeRefusesToLeaveTheCacheUnbounded(t *testing.T) {
	withRig(t, rigOptions{Max: 1}, func(t *testing.T, r *rig) {
		assert.ErrorIs(t, r.Resize(0), lru.ErrInvalidOption)
		assert.ErrorIs(t, r.Resize(-1), lru.ErrInvalidOption)
		r.put("a", 1)
		r.put("b", 2)
		r.holds("b=2")
		r.Close()
		assert.ErrorIs(t, r.Resize(5), lru.ErrClosed)
	})
}
