package memory_test

import (
	"encoding/json"
	"flag"
	"io"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/larder-go/larder/memory"
)

// A shorthandRow is what @cacheable/memory made of a text.
type shorthandRow struct {
	Text  string
	Ms    float64
	Error bool
	Quirk bool // an accident of how JavaScript parses numbers
}

func readShorthand(t testing.TB) []shorthandRow {
	data, err := os.ReadFile("testdata/memory-tables.json")
	require.NoError(t, err)
	var tables struct{ Shorthand []shorthandRow }
	require.NoError(t, json.Unmarshal(data, &tables))
	require.NotEmpty(t, tables.Shorthand)
	return tables.Shorthand
}

func TestParseTTLMatchesTheRecordedShorthand(t *testing.T) {
	for _, row := range readShorthand(t) {
		got, err := memory.ParseTTL(row.Text)
		switch inGo, goErr := time.ParseDuration(row.Text); {
		case row.Error && goErr == nil:
			assert.Equal(t, []any{inGo, nil}, []any{got, err}, "%q", row.Text)
		case row.Error, row.Quirk:
			assert.ErrorIs(t, err, memory.ErrInvalidTTL, "%q", row.Text)
		default:
			assert.NoError(t, err, "%q", row.Text)
			assert.InDelta(t, row.Ms, float64(got)/float64(time.Millisecond), 0.001, "%q", row.Text)
		}
	}
}

func TestParseTTLRefusesOverflow(t *testing.T) {
	for text, want := range map[string]time.Duration{
		"106751d":                  106751 * 24 * time.Hour,
		"2562047hr":                2562047 * time.Hour,
		"-9223372036854":           -9223372036854 * time.Millisecond,
		"2562047h47m16.854775807s": memory.Forever,
	} {
		got, err := memory.ParseTTL(text)
		assert.Equal(t, []any{want, nil}, []any{got, err}, text)
	}
	for _, text := range []string{"106752d", "213504d", "2562048hr", "9223372036855", "-9223372036855", "2562047h48m", strings.Repeat("9", 400)} {
		_, err := memory.ParseTTL(text)
		assert.ErrorIs(t, err, memory.ErrInvalidTTL, text)
		assert.ErrorContains(t, err, "292 years", text)
	}
}

// ParseTTL agrees with time.ParseDuration, never wraps around, and reads what a
// Duration writes.
func FuzzParseTTL(f *testing.F) {
	for _, row := range readShorthand(f) {
		f.Add(row.Text)
	}
	f.Add("106751.99d")
	f.Fuzz(func(t *testing.T, text string) {
		got, err := memory.ParseTTL(text)
		if want, goErr := time.ParseDuration(text); goErr == nil {
			require.Equal(t, []any{want, nil}, []any{got, err})
		}
		if err != nil {
			require.ErrorIs(t, err, memory.ErrInvalidTTL)
			return
		}
		require.True(t, got >= 0 || strings.Contains(text, "-"), "got %v", got)
		again, err := memory.ParseTTL(memory.Duration(got).String())
		require.Equal(t, []any{got, nil}, []any{again, err})
	})
}

func TestDurationInJSON(t *testing.T) {
	const before = 7 * time.Second
	for text, tt := range map[string]struct {
		want time.Duration
		err  error
	}{
		`"1.5d"`:  {36 * time.Hour, nil},
		`"1h30m"`: {90 * time.Minute, nil},
		`"250"`:   {250 * time.Millisecond, nil},
		`250`:     {250 * time.Millisecond, nil},
		`8.64e7`:  {24 * time.Hour, nil},
		`-1`:      {-time.Millisecond, nil},
		`null`:    {before, nil},
		`""`:      {before, memory.ErrInvalidTTL},
		`"1w"`:    {before, memory.ErrInvalidTTL},
		`1e300`:   {before, memory.ErrInvalidTTL},
		`true`:    {before, memory.ErrInvalidTTL},
	} {
		config := struct{ TTL memory.Duration }{memory.Duration(before)}
		assert.ErrorIs(t, json.Unmarshal([]byte(`{"TTL":`+text+`}`), &config), tt.err, text)
		assert.Equal(t, tt.want, time.Duration(config.TTL), text)

		written, err := json.Marshal(config)
		require.NoError(t, err)
		assert.Equal(t, `{"TTL":"`+tt.want.String()+`"}`, string(written))
	}
}

func TestDurationAsAFlagAndAsText(t *testing.T) {
	var asValue, asText memory.Duration
	flags := flag.NewFlagSet("", flag.ContinueOnError)
	flags.SetOutput(io.Discard)
	flags.Var(&asValue, "value", "")
	flags.TextVar(&asText, "text", memory.Duration(time.Second), "")
	require.NoError(t, flags.Parse([]string{"-value=2hr", "-text=500"}))
	assert.ErrorContains(t, flags.Parse([]string{"-value=soon"}), `"soon" is not a duration`)
	assert.Equal(t, 2*time.Hour, time.Duration(asValue))
	assert.Equal(t, 500*time.Millisecond, time.Duration(asText))
}
