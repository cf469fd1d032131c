package memory_test

import (
	"context"
	"math"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/larder-go/larder/memory"
)

// wrapCounter wraps a function that returns how often it has run.
func wrapCounter[A any](r *rig, opts memory.WrapOptions[A]) func(A) int {
	var runs atomic.Int32
	f, err := memory.WrapSync(r.Cache, func(A) int { return int(runs.Add(1)) }, opts)
	require.NoError(r.t, err)
	return f
}

// assertKeysApart checks that each argument gets a key of its own, every time.
func assertKeysApart[A any](r *rig, args ...A) {
	f := wrapCounter(r, memory.WrapOptions[A]{})
	for range 2 {
		for n, arg := range args {
			assert.Equal(r.t, n+1, f(arg), "%#v", arg)
		}
	}
}

func TestUnequalArgumentsNeverShareADefaultKey(t *testing.T) {
	type pair struct{ a, b string }
	withRig(t, rigOptions{}, func(_ *testing.T, r *rig) {
		assertKeysApart(r, "", "a", `"a"`, "\xff", "\xfe", "\ufffd")
		assertKeysApart(r, pair{"a", "b"}, pair{"ab", ""}, pair{"a,b", ""}, pair{"a", "b,"}, pair{`a","b`, ""})
		assertKeysApart(r, []int{1, 23}, []int{12, 3}, []int{}, nil)
		assertKeysApart(r, int64(1<<53), 1<<53+1)
		assertKeysApart(r, 1, math.Nextafter(1, 2), math.Inf(1))
		assertKeysApart(r, map[string]int{"a": 1, "b": 2, "c": 3}, map[string]int{"a": 2, "b": 1, "c": 3})
	})
}

func TestWrappedFunctionsShareResultsOnlyUnderOnePrefix(t *testing.T) {
	withRig(t, rigOptions{}, func(t *testing.T, r *rig) {
		for n, tt := range []struct {
			prefix    string
			arg, want int
		}{{"", 1, 0}, {"", 1, 1}, {"f", 11, 2}, {"f1", 1, 3}, {"f:1", 1, 4}, {"f", 11, 2}} {
			f, err := memory.WrapSync(r.Cache, func(int) int { return n }, memory.WrapOptions[int]{KeyPrefix: tt.prefix})
			require.NoError(t, err)
			assert.Equal(t, tt.want, f(tt.arg), "%+v", tt)
		}
	})
}

func wrapError[A any](r *rig, opts memory.WrapOptions[A]) error {
	_, err := memory.Wrap(r.Cache, func(context.Context, A) (int, error) { return 1, nil }, opts)
	return err
}

func TestWrapAsksForCreateKeyWhereNoDefaultIsSafe(t *testing.T) {
	type tree []tree
	withRig(t, rigOptions{}, func(t *testing.T, r *rig) {
		for name, err := range map[string]error{
			"pointer":   wrapError(r, memory.WrapOptions[*int]{}),
			"func":      wrapError(r, memory.WrapOptions[func()]{}),
			"interface": wrapError(r, memory.WrapOptions[[]any]{}),
			"time":      wrapError(r, memory.WrapOptions[struct{ At time.Time }]{}),
			"recursive": wrapError(r, memory.WrapOptions[tree]{}),
		} {
			assert.ErrorIs(t, err, memory.ErrInvalidOption, name)
			assert.ErrorContains(t, err, "CreateKey", name)
		}

		wrapCounter(r, memory.WrapOptions[*string]{KeyPrefix: "unused", CreateKey: func(s *string) string { return *s }})(new("a"))
		r.holds("a=1")
	})
}

func TestWrapRefusesBadInput(t *testing.T) {
	withRig(t, rigOptions{}, func(t *testing.T, r *rig) {
		var opts memory.WrapOptions[int]
		_, noCache := memory.WrapSync(nil, func(int) int { return 1 }, opts)
		_, noFunc := memory.Wrap(r.Cache, nil, opts)
		_, noSyncFunc := memory.WrapSync(r.Cache, nil, opts)
		for _, err := range []error{noCache, noFunc, noSyncFunc} {
			assert.ErrorIs(t, err, memory.ErrInvalidOption)
		}
		assert.ErrorIs(t, wrapError(r, memory.WrapOptions[int]{TTL: -1}), memory.ErrInvalidTTL)
	})
}

func TestWrapUsesTheDefaultTTLOfTheMoment(t *testing.T) {
	withRig(t, rigOptions{TTL: time.Second}, func(t *testing.T, r *rig) {
		asIs := func(key string) string { return key }
		byDefault := wrapCounter(r, memory.WrapOptions[string]{CreateKey: asIs})
		endless := wrapCounter(r, memory.WrapOptions[string]{CreateKey: asIs, TTL: memory.Forever})
		r.SetDefaultTTL(time.Hour)
		byDefault("a")
		endless("b")
		assert.Equal(t, time.Hour, r.left("a"))
		assert.Equal(t, memory.Forever, r.left("b"))
	})
}

func TestConcurrentCallsOfAWrappedFunctionShareOneRun(t *testing.T) {
	withRig(t, rigOptions{}, func(t *testing.T, r *rig) {
		var runs atomic.Int32
		double, err := memory.Wrap(r.Cache, func(_ context.Context, n int) (int, error) {
			runs.Add(1)
			time.Sleep(time.Second)
			return 2 * n, nil
		}, memory.WrapOptions[int]{})
		require.NoError(t, err)

		var callers sync.WaitGroup
		for n := range 20 {
			callers.Go(func() {
				value, err := double(t.Context(), n%2)
				assert.Equal(t, []any{2 * (n % 2), nil}, []any{value, err})
			})
		}
		callers.Wait()
		assert.EqualValues(t, 2, runs.Load())
	})
}

func TestWrapSyncPassesAPanicToEveryCallerAndForgetsIt(t *testing.T) {
	withRig(t, rigOptions{}, func(t *testing.T, r *rig) {
		var runs atomic.Int32
		f, err := memory.WrapSync(r.Cache, func(int) int {
			if time.Sleep(time.Second); runs.Add(1) == 1 {
				panic("boom")
			}
			return 7
		}, memory.WrapOptions[int]{CacheError: true})
		require.NoError(t, err)

		var callers sync.WaitGroup
		for range 3 {
			callers.Go(func() { assert.PanicsWithValue(t, "boom", func() { f(1) }) })
		}
		callers.Wait()
		assert.Equal(t, 7, f(1))
	})
}

func TestAfterCloseWrapFailsAndWrapSyncCallsStraightThrough(t *testing.T) {
	withRig(t, rigOptions{}, func(t *testing.T, r *rig) {
		count := wrapCounter(r, memory.WrapOptions[int]{})
		f, err := memory.Wrap(r.Cache, func(context.Context, int) (int, error) { return 1, nil }, memory.WrapOptions[int]{})
		require.NoError(t, err)
		count(1)
		r.Close()
		assert.Equal(t, []int{2, 3}, []int{count(1), count(1)})
		_, err = f(t.Context(), 1)
		assert.ErrorIs(t, err, memory.ErrClosed)
	})
}
