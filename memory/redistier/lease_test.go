package redistier

import (
	"context"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestLeaseThatCannotBeRenewedIsLostOnlyAtItsLimit(t *testing.T) {
	t.Parallel()
	s, c, _ := pair(t)
	s.do("ACL", "SETUSER", "default", "-pexpire")
	const ttl = 30 * time.Millisecond
	got, err := c.remote.acquire(t.Context(), "app:k", time.Hour)
	require.NoError(t, err)
	got.lease.ttl = ttl // Redis keeps it for the hour, however busy the machine is

	start, losses := time.Now(), 0
	err = got.lease.keep(t.Context(), func() {
		losses++
		assert.GreaterOrEqual(t, time.Since(start), leaseTerms*ttl)
	})
	assert.ErrorContains(t, err, "LeaseTTL")
	assert.Equal(t, 1, losses)
}

func TestCancelledLoadIsNotStored(t *testing.T) {
	t.Parallel()
	s, c, _ := pair(t)
	keys, _ := numbered(20, "") // a commit would race with the release
	for _, key := range keys {
		ctx, cancel := context.WithCancel(t.Context())
		_, err := c.fetch(ctx, key, func(context.Context) (string, error) { cancel(); return "partial", nil }, 0)
		cancel()
		require.NoError(t, err)
		require.Equal(t, "0", s.do("EXISTS", "app:"+key))
	}
}
