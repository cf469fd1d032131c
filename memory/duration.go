package memory

import (
	"encoding/json"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"time"
)

// shorthand matches a sign, a decimal and a unit. It is compiled on first use, so
// that importing the package costs nothing.
var shorthand = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`^([-+]?)(\d+\.?\d*|\.\d+)\s*([mM][sS]|[hH][rR]|[sSmMhHdD])?$`)
})

// ParseTTL reads a duration in one of three forms, with any space around it:
//
//   - a decimal number of milliseconds, such as "1500" or "-1";
//   - a decimal and one of the units ms, s, m, h, hr and d, in any case, such as
//     "15m" or "1.5 D";
//   - whatever [time.ParseDuration] accepts, such as "1h30m".
//
// Other text, or more than a Duration can hold, gives [ErrInvalidTTL].
func ParseTTL(text string) (time.Duration, error) {
	trimmed := strings.TrimSpace(text)
	m := shorthand().FindStringSubmatch(trimmed)
	if m == nil || m[1] != "" && m[3] != "" { // shorthand has a sign or a unit, not both
		d, err := time.ParseDuration(trimmed)
		if err != nil {
			return 0, fmt.Errorf("%w: %q is not a duration such as 500, 15m, 1d or 1h30m, of at most 292 years", ErrInvalidTTL, text)
		}
		return d, nil
	}

	unit, times := strings.ToLower(m[3]), int64(1)
	switch unit {
	case "":
		unit = "ms"
	case "hr":
		unit = "h"
	case "d":
		unit, times = "h", 24
	}
	d, err := time.ParseDuration(m[1] + m[2] + unit)
	if err != nil || int64(d) > math.MaxInt64/times {
		return 0, fmt.Errorf("%w: %q is more than 292 years", ErrInvalidTTL, text)
	}
	return time.Duration(int64(d) * times), nil
}

// A Duration is a [time.Duration] that reads the forms of [ParseTTL] from JSON,
// from a flag, and from YAML, TOML or the environment through any library that
// uses UnmarshalText. A bare number is milliseconds.
type Duration time.Duration

// String returns the form of [time.Duration.String], which ParseTTL reads.
func (d Duration) String() string { return time.Duration(d).String() }

// Set implements [flag.Value]. An error leaves d as it was.
func (d *Duration) Set(text string) error {
	parsed, err := ParseTTL(text)
	if err == nil {
		*d = Duration(parsed)
	}
	return err
}

// MarshalText returns [Duration.String].
func (d Duration) MarshalText() ([]byte, error) { return []byte(d.String()), nil }

// UnmarshalText is [Duration.Set].
func (d *Duration) UnmarshalText(text []byte) error { return d.Set(string(text)) }

// UnmarshalJSON reads a string, or a number of milliseconds. null changes nothing.
func (d *Duration) UnmarshalJSON(data []byte) error {
	var value any
	if err := json.Unmarshal(data, &value); err != nil {
		return fmt.Errorf("%w: %w", ErrInvalidTTL, err)
	}
	switch value := value.(type) {
	case nil:
		return nil
	case string:
		return d.Set(value)
	case float64:
		return d.Set(strconv.FormatFloat(value, 'f', -1, 64))
	default:
		return fmt.Errorf("%w: %s is neither a string nor a number", ErrInvalidTTL, data)
	}
}
