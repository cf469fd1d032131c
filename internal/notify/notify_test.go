package notify

import (
	"math"
	"runtime"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestEachOutlastsPanics(t *testing.T) {
	var seen []int
	require.PanicsWithValue(t, 1, func() {
		Each([]int{0, 1, 2, 3, 4}, func(i int) {
			if seen = append(seen, i); i%2 == 1 {
				panic(i)
			}
		})
	})
	require.Equal(t, []int{0, 1, 2, 3, 4}, seen)
}

func TestEachOutlastsGoexit(t *testing.T) {
	var seen []int
	done := make(chan struct{})
	go func() {
		defer close(done)
		Each([]int{0, 1, 2}, func(i int) {
			seen = append(seen, i)
			runtime.Goexit()
		})
	}()
	<-done
	require.Equal(t, []int{0, 1, 2}, seen)
}

func TestTakeLeavesNothingBehind(t *testing.T) {
	for _, items := range [][]int{{1, 2}, {1, 2, 3}} {
		pending := append([]int{}, items...)
		require.Equal(t, items, Take(&pending, make([]int, 2)))
		require.Empty(t, pending)
		for _, kept := range pending[:cap(pending)] {
			require.Zero(t, kept)
		}
	}
}

func TestSame(t *testing.T) {
	type box struct{ held any }
	same := Same[any](nil)
	require.True(t, same(1, 1))
	require.True(t, same(nil, nil))
	require.False(t, same(1, 2))
	require.False(t, same(math.NaN(), math.NaN()))
	require.False(t, same([]int{}, []int{}))
	require.False(t, same(box{[]int{}}, box{[]int{}}))
	require.False(t, Same[[]int](nil)(nil, nil))
	require.True(t, Same(func(a, b int) bool { return a%2 == b%2 })(1, 3))
}
