package trace

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

// stamped returns a table with a request at each timestamp.
func stamped(stamps ...string) string {
	return "key\ttime\na\t" + strings.Join(stamps, "\na\t") + "\n"
}

func timed(format string) Options {
	opt := Options{Times: true}
	if format != "" {
		opt.TimeFormat = must(ParseTimeFormat(format))
	}
	return opt
}

func TestTimestamps(t *testing.T) {
	const day = 24 * time.Hour
	for _, c := range []struct {
		first, second, format string
		want                  time.Duration
	}{
		{"1700000000", "1700000090", "", 90 * time.Second},
		{"1700000000.25", "1700000001,5", "", 1250 * time.Millisecond},
		{"1700000000000", "1700000000090", "", 90 * time.Millisecond},
		{"1700000000000000", "1700000000000090", "", 90 * time.Microsecond},
		{"1700000000000000001", "1700000000000000091", "", 90},
		{"5", "95", "ms", 90 * time.Millisecond},
		{"128166372003061629", "128166372003061639", "100ns", time.Microsecond},
		{"45730.5", "45731", "days", 12 * time.Hour},
		{"2025-03-14T23:59:59Z", "2025-03-15t01:00:00.5+01:00", "", 1500 * time.Millisecond},
		{"2025-03-14 10:00:00,250", "2025-03-14 10:01", "", 59750 * time.Millisecond},
		{"2025-03-14 10:00:00+00", "2025-03-14 10:00:01 UTC", "", time.Second},
		{"2025/3/14", "2025/3/15", "", day},
		{"20250314T100000Z", "20250314T100100Z", "", time.Minute},
		{"Fri, 14 Mar 2025 10:00:00 GMT", "Fri, 14 Mar 2025 10:01:00 +0000", "", time.Minute},
		{"Fri Mar  7 10:00:00 2025", "Sat Mar  8 10:00:00 2025", "", day},
		{"March 14, 2025 11:59 am", "Mar 14, 2025, 12:00:00\u202fPM", "", time.Minute},
		{"14-Mar-25", "15 March 2025", "", day},
		{"10:00:00", "10:00:30", "", 30 * time.Second},
		{"01.02.2025", "02.02.2025", "", day},
		{"01.02.2025", "01.03.2025", "mdy", day},
		{"12/02/2025", "13/02/2025", "", day},
		{"02/12/2025", "02/13/2025", "", day},
		{"01/02/2025 10:00", "01/02/2025 11:00", "", time.Hour}, // the same in either order
		{"01/02/2025", "01/03/2025", "dmy", 28 * day},
		{"01/02/2025", "01/03/2025", "mdy", day},
		{"20250131", "20250201", "20060102", day},
		{"10h00", "10h05", "15h04", 5 * time.Minute},
	} {
		t.Run(c.first, func(t *testing.T) {
			tr := mustRead(t, stamped(c.first, c.first, c.second), timed(c.format))
			assert.Equal(t, []time.Duration{0, 0, c.want}, tr.Times)
			checkNote(t, tr, "")
		})
	}
}

func TestTimeColumns(t *testing.T) {
	for file, column := range map[string]string{
		"key,Time (ms)\na,0\na,2000\n":                                  "",
		"key,ts_us\na,0\na,2000000\n":                                   "",
		"time,key,date\n23:59:59,a,2025-03-14\n00:00:01,a,2025-03-15\n": "",
		"key,time,seen\na,9,1700000000\na,1,1700000002\n":               "seen",
		"key,time,ts\na,9,1700000000\na,1,1700000002\n":                 "3",
	} {
		assert.Equal(t, []time.Duration{0, 2 * time.Second}, mustRead(t, file, Options{Times: true, Time: column}).Times, file)
	}
}

func TestTimestampNotes(t *testing.T) {
	tr := mustRead(t, stamped("10", "20", "19", "30"), timed("ns"))
	assert.Equal(t, []time.Duration{0, 10, 10, 20}, tr.Times)
	checkNote(t, tr, "1 of 4 timestamps step back, by up to 1ns")

	checkNote(t, mustRead(t, stamped("1", "2"), timed("")), "read as seconds")
	checkNote(t, mustRead(t, stamped("1.7E+09", "1.71E+09"), timed("")), "may have rounded")
	checkNote(t, mustRead(t, stamped("1", "1"), timed("s")), "nothing expires")
}

func TestTimestampsAreIgnoredUnlessAskedFor(t *testing.T) {
	assert.Nil(t, mustRead(t, stamped("soon", "later"), Options{}).Times)
}

func TestTimestampRefusals(t *testing.T) {
	guess := timed("")
	checkRefusals(t, defaultLimits, []refusal{
		{"no column", "key,size\na,1\n", guess, "the trace has no timestamps"},
		{"two columns", "key,time,ts\na,1,2\n", guess, "choose with -time"},
		{"unknown column", stamped("1"), Options{Times: true, Time: "when"}, `no column named "when"`},
		{"empty", stamped("1", ""), guess, "line 3: the timestamp is empty"},
		{"not a date", stamped("2025-03-14", "2025-02-30"), guess, `line 3: cannot read the timestamp "2025-02-30"`},
		{"not a number", stamped("1", "NaN"), guess, `line 3: the timestamp "NaN" is not a plain number`},
		{"thousands", stamped("999", "1,000"), guess, `line 3: the timestamp "1,000"`},
		{"day or month", stamped("01/02/2025", "01/03/2025"), guess, "-time-format dmy or -time-format mdy"},
		{"both orders", stamped("13/02/2025", "02/14/2025"), guess, "line 3: cannot read"},
		{"date or number", stamped("20250314"), guess, "give -time-format 20060102"},
		{"spreadsheet date", stamped("45730.5"), guess, "-time-format days"},
		{"unknown unit", stamped("128166372003061629"), guess, "does not show its unit"},
		{"two units", stamped("1700000000", "1700000000000"), guess, "line 3: the timestamp \"1700000000000\" is not in the unit"},
		{"two zone names", stamped("2025-03-30 01:00 CET", "2025-03-30 03:00 CEST"), guess, "line 3: the timestamp \"2025-03-30 03:00 CEST\" names its zone"},
		{"too long", stamped("0", "9000000000000000000"), timed("s"), "more than 70 years"},
		{"newest first", stamped("30", "20", "10"), guess, "out of order"},
		{"durations", stamped("0.1", "0.9", "0.2", "0.1", "0.3", "0.1"), guess, "out of order"},
	})
}
