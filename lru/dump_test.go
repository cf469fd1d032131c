package lru_test

import (
	"encoding/json"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/larder-go/larder/lru"
)

func TestLoadIgnoresTheDefaultTTLAndASizeThatIsNotTracked(t *testing.T) {
	withRig(t, rigOptions{Max: 3, TTL: time.Second}, func(t *testing.T, r *rig) {
		require.NoError(t, r.Load(lru.Dump[string, int]{{Key: "a", Value: 1, Size: 7}, {Key: "b", Value: 2, TTL: lru.Forever}}))
		assert.Equal(t, lru.Dump[string, int]{{Key: "a", Value: 1}, {Key: "b", Value: 2}}, r.Dump())
	})
}

func TestLoadSetsEachEntryInTurn(t *testing.T) {
	withRig(t, rigOptions{MaxSize: 8, SizeCalculation: sizeIsValue, NoUpdateTTL: true}, func(t *testing.T, r *rig) {
		require.NoError(t, r.Load(lru.Dump[string, int]{
			{Key: "a", Value: 1, TTL: time.Second},
			{Key: "b", Value: 2},
			{Key: "a", Value: 3},
			{Key: "huge", Value: 9, TTL: time.Second},
			{Key: "c", Value: 4},
		}))
		r.holds("a=3 c=4")
		r.disposedOf("a=1:set b=2:evict")
		assert.Equal(t, lru.Forever, r.RemainingTTL("a"))
	})
}

func TestLoadOfAnInvalidEntryChangesNothing(t *testing.T) {
	c, err := lru.New(lru.Options[any, int]{MaxSize: 9, SizeCalculation: func(_ any, value int) int { return value }})
	require.NoError(t, err)
	require.NoError(t, c.Set("kept", 1))
	before := c.Dump()
	for _, tt := range []struct {
		entry lru.Entry[any, int]
		want  error
	}{
		{lru.Entry[any, int]{Key: math.NaN(), Value: 1}, lru.ErrInvalidKey},
		{lru.Entry[any, int]{Key: []int{1}, Value: 1}, lru.ErrInvalidKey},
		{lru.Entry[any, int]{Key: "b", Value: 1, TTL: -1}, lru.ErrInvalidTTL},
		{lru.Entry[any, int]{Key: "b", Value: 1, Size: -1}, lru.ErrInvalidSize},
		{lru.Entry[any, int]{Key: "b", Value: 0}, lru.ErrInvalidSize},
	} {
		err := c.Load(lru.Dump[any, int]{{Key: "a", Value: 1}, tt.entry})
		assert.ErrorIs(t, err, tt.want)
		assert.ErrorContains(t, err, "entry 1")
		assert.Equal(t, before, c.Dump())
	}
}

func TestADumpKeepsAgeingWhileItIsStored(t *testing.T) {
	withRig(t, rigOptions{Max: 3, TTL: time.Hour}, func(t *testing.T, r *rig) {
		r.put("a", 1)
		dump := r.Dump()
		r.pass(time.Minute)
		withClock, err := lru.New(rigOptions{Max: 3, Now: time.Now})
		require.NoError(t, err)
		for _, c := range []*lru.Cache[string, int]{r.Cache, withClock} {
			require.NoError(t, c.Load(dump))
			assert.Equal(t, 59*time.Minute, c.RemainingTTL("a"))
		}
	})
}

func TestAgesFromFarAwayDoNotWrapAround(t *testing.T) {
	withRig(t, rigOptions{Max: 4}, func(t *testing.T, r *rig) {
		r.pass(time.Hour)
		dump, err := lru.ReadDump[string, int](strings.NewReader(`[
			["past",    {"value": 1, "ttl": 1000, "start": -8.64e15}],
			["future",  {"value": 2, "ttl": 1000, "start": 8.64e15}],
			["long",    {"value": 3, "ttl": 9223372036854}],
			["endless", {"value": 4, "ttl": 1e300}]]`))
		require.NoError(t, err)
		require.NoError(t, r.Load(dump))
		require.NoError(t, r.Load(r.Dump()))
		r.PurgeStale()
		r.holds("future=2 long=3 endless=4")
	})
}

func TestADumpKeepsAgesThatBeganAtTheZeroTime(t *testing.T) {
	var now time.Time
	c, err := lru.New(lru.Options[string, int]{Max: 1, TTL: time.Second, Now: func() time.Time { return now }})
	require.NoError(t, err)
	require.NoError(t, c.Set("ash", 1))
	now = now.Add(time.Minute)

	data, err := json.Marshal(c.Dump())
	require.NoError(t, err)
	var dump lru.Dump[string, int]
	require.NoError(t, json.Unmarshal(data, &dump))
	require.NoError(t, c.Load(dump))
	require.Negative(t, c.RemainingTTL("ash"))
}
