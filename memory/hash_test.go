package memory_test

import (
	"math"
	"slices"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/larder-go/larder/memory"
)

// The indexes were worked out in Python from the doc comments, for 1000 stores.
func TestNamedHashesAreAsDocumented(t *testing.T) {
	for name, tt := range map[string]struct {
		hash func(string, int) int
		want []int
	}{
		"DJB2":   {memory.DJB2[string], []int{381, 383, 941}},
		"MD5":    {memory.MD5[string], []int{788, 743, 946}},
		"SHA256": {memory.SHA256[string], []int{652, 536, 24}},
		"SHA512": {memory.SHA512[string], []int{589, 307, 369}},
	} {
		assert.Equal(t, tt.want, []int{tt.hash("", 1000), tt.hash("user:1000", 1000), tt.hash("ключ", 1000)}, name)
		assert.Zero(t, tt.hash("a", 0), name)
	}
}

func TestEveryHashSpreadsKeysOverAllStores(t *testing.T) {
	for name, hash := range map[string]func(string, int) int{
		"default": nil, "DJB2": memory.DJB2[string], "MD5": memory.MD5[string],
		"SHA256": memory.SHA256[string], "SHA512": memory.SHA512[string],
	} {
		const stores, each = 16, 250
		withRig(t, rigOptions{StoreHashAlgorithm: hash}, func(t *testing.T, r *rig) {
			for n := range stores * each {
				r.put("user:"+strconv.Itoa(n), n)
			}
			assert.Len(t, r.StoreSizes(), stores)
			assert.Greater(t, slices.Min(r.StoreSizes()), each/2, name)
		})
	}
}

func TestAStoreIndexOutOfRangeIsReduced(t *testing.T) {
	keys := []int{math.MinInt, -1, 3, 4, math.MaxInt}
	c := openMemory(t, memory.Options[int, int]{StoreHashSize: 3, StoreHashAlgorithm: func(key, _ int) int { return key }})
	for _, key := range keys {
		assert.NoError(t, c.Set(key, 1))
		assert.True(t, c.Has(key))
	}
	assert.Equal(t, keys, slices.Sorted(c.Keys()))
}
