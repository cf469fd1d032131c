package redistier

import (
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// Processes of different versions share these bytes, so they must never change.
func TestStoredFormat(t *testing.T) {
	t.Parallel()
	type user struct {
		Name string `json:"name"`
		Age  int    `json:"age"`
	}
	s := startServer(t)
	c := open(t, options[user](s.addr))

	require.NoError(t, c.Set(t.Context(), "ada", user{"Ada", 36}))
	assert.Equal(t, []string{"app:ada"}, s.names())
	assert.Equal(t, `{"name":"Ada","age":36}`, s.do("GET", "app:ada"))

	s.do("SET", "app:alan", `{"age": 41, "name": "Alan"}`)
	got, _, err := c.Get(t.Context(), "alan")
	require.NoError(t, err)
	assert.Equal(t, user{"Alan", 41}, got)

	s.do("FLUSHDB")
	const lease = "!lease:{027835}app:ada"
	load := startLoad(t.Context(), t, open(t, options[string](s.addr)), "ada")
	assert.Equal(t, []string{lease}, s.names())
	assert.Regexp(t, `^[A-Z2-7]{26,}$`, s.do("GET", lease))
	assert.Positive(t, s.pttl(lease))
	load.finish(t, "v")
	assert.Equal(t, []string{"app:ada"}, s.names())
	assert.Equal(t, `"v"`, s.do("GET", "app:ada"))
}

func TestLeaseNames(t *testing.T) {
	t.Parallel()
	for name, want := range map[string]string{
		"user:42":        "!lease:{069302}user:42",
		"app:{ada}:cart": "!lease:{041590}app:{ada}:cart",
		"app:{}ada":      "!lease:{006194}app:{}ada",
		"app:{ada":       "!lease:{049434}app:{ada",
		"app:}ada{":      "!lease:{002747}app:}ada{",
	} {
		assert.Equal(t, want, leaseName(name))
		assert.Equal(t, name, leasedName(want))
		assert.Equal(t, slotOf(name), slotOf(want), name)
	}
	for slot, tag := range slotTags() {
		require.Len(t, tag, len(anyTag))
		require.EqualValues(t, slot, slotOf(tag))
	}
}

func TestLifetimesRoundOutwardAndSaturate(t *testing.T) {
	t.Parallel()
	for ttl, want := range map[time.Duration]string{
		0: "0", Forever: "0", 1: "1", time.Millisecond: "1", time.Millisecond + 1: "2", Forever - 1: "9223372036855",
	} {
		assert.Equal(t, want, millis(ttl), ttl)
	}
	for pttl, want := range map[int64]time.Duration{
		-2: 0, -1: Forever, 0: 0, 5: 5 * time.Millisecond, 9223372036855: Forever, math.MaxInt64: Forever,
	} {
		assert.Equal(t, want, lifetime(pttl), pttl)
	}
}
