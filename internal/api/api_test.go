package api

import (
	"fmt"
	"io"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestStrings(t *testing.T) {
	require.Equal(t, "keep store update remove Op(4)", fmt.Sprint(Keep, Store, Update, Remove, Op(4)))
	require.Equal(t, "Reason(0) evict set delete stale Reason(5)",
		fmt.Sprint(Reason(0), ReasonEvict, ReasonSet, ReasonDelete, ReasonStale, Reason(5)))
}

func TestHitRatio(t *testing.T) {
	require.Zero(t, Stats{}.HitRatio())
	require.Equal(t, 0.75, Stats{Hits: 3, Misses: 1}.HitRatio())
}

func TestPanicErrorUnwrapsAnError(t *testing.T) {
	require.ErrorIs(t, &PanicError{Value: io.EOF}, io.EOF)
	require.NoError(t, (&PanicError{Value: "text"}).Unwrap())
}

func TestANegativeLifetimeMatchesBothErrors(t *testing.T) {
	err := CheckLifetime("MaxAge", -1)
	require.ErrorIs(t, err, ErrInvalidOption)
	require.ErrorIs(t, err, ErrInvalidTTL)
	require.EqualError(t, err, "larder: invalid option: MaxAge is negative (-1ns)")
}
