package trace

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
)

// A clock turns timestamps into times since the first request. The first
// timestamp decides whether they are numbers or dates.
type clock struct {
	format TimeFormat
	last   string // the previous timestamp

	// readings has a timeline for each way to read all the timestamps so far.
	// There are two while dates such as 01/02/2025 fit either order.
	readings []*timeline
	notes    []string
}

type timeline struct {
	dates *dateParser // nil for numbers
	zone  string
	unit  time.Duration
	start instant
	now   time.Duration
	times chunks[time.Duration]
}

func (l *timeline) add(t instant) error {
	if l.times.len == 0 {
		l.start = t
	}
	var ok bool
	if l.now, ok = t.since(l.start, l.unit); !ok {
		return errors.New("the timestamp is more than 70 years from the first; check -time and -time-format")
	}
	l.times.push(l.now)
	return nil
}

// addSeconds adds the time field of a binary record.
func (c *clock) addSeconds(s uint32) error {
	if c.readings == nil {
		c.readings = []*timeline{{unit: cmp.Or(c.format.unit, time.Second)}}
	}
	return c.readings[0].add(instant{whole: int64(s)})
}

// add adds a timestamp written as text.
func (c *clock) add(stamp []byte) error {
	if c.readings != nil && string(stamp) == c.last {
		for _, l := range c.readings {
			l.times.push(l.now)
		}
		return nil
	}
	c.last = string(stamp)
	if c.readings == nil {
		if err := c.start(c.last); err != nil {
			return err
		}
	}
	if l := c.readings[0]; l.dates == nil {
		return c.addNumber(l, c.last)
	}
	var err error
	c.readings = slices.DeleteFunc(c.readings, func(l *timeline) bool {
		err = l.addDate(c.last)
		return err != nil
	})
	if len(c.readings) > 0 {
		return nil
	}
	return err
}

func (c *clock) start(stamp string) error {
	dates := func(layouts ...string) *timeline {
		return &timeline{dates: &dateParser{layouts: layouts}, unit: time.Second}
	}
	t, isNumber := parseNumber(stamp)
	switch {
	case c.format.layout != "":
		l := dates(c.format.layout)
		l.dates.exact = true
		c.readings = append(c.readings, l)
	case c.format.order != "":
		c.readings = append(c.readings, dates(layouts(c.format.order)...))
	case c.format.unit != 0:
		c.readings = append(c.readings, &timeline{unit: c.format.unit})
	case isNumber:
		if err := checkNumber(stamp, t); err != nil {
			return err
		}
		c.readings = append(c.readings, &timeline{unit: unitOf(t)})
		if t.whole < 100_000_000 {
			c.notes = append(c.notes, "the timestamps are not epoch times, and are read as seconds; -time-format ms, us or ns overrides this")
		}
		if strings.ContainsAny(stamp, "eE") {
			c.notes = append(c.notes, "the timestamps have exponents, so a spreadsheet may have rounded them")
		}
	default:
		// With dots the day comes first, by custom.
		c.readings = append(c.readings, dates(layouts(dayFirst)...))
		if first := strings.IndexAny(stamp, "/-"); first > 0 && first <= 2 && first+1 < len(stamp) && isDigits(stamp[first+1:first+2]) {
			c.readings = append(c.readings, dates(layouts(monthFirst)...))
		}
	}
	return nil
}

// checkNumber refuses a first timestamp whose unit is in doubt.
func checkNumber(stamp string, t instant) error {
	for _, layout := range []string{"20060102", "200601021504", "20060102150405"} {
		if d, err := time.Parse(layout, stamp); err == nil && d.Year() >= 1990 && d.Year() < 2100 {
			return fmt.Errorf("the timestamp %s may be a date or a number; give -time-format %s, or its unit", quote(stamp), layout)
		}
	}
	const serialFrom, serialTo = 36_526, 54_789 // the years 2000 to 2049 in a spreadsheet
	if t.whole >= serialFrom && t.whole < serialTo {
		return fmt.Errorf("the timestamp %s may be seconds or a spreadsheet's date; give -time-format s or -time-format days", quote(stamp))
	}
	if unitOf(t) == 0 {
		return fmt.Errorf("the timestamp %s does not show its unit; give -time-format s, ms, us, ns or a duration such as 100ns", quote(stamp))
	}
	return nil
}

func (c *clock) addNumber(l *timeline, stamp string) error {
	t, ok := parseNumber(stamp)
	if !ok {
		return fmt.Errorf("the timestamp %s is not a plain number; check -time and -time-format", quote(stamp))
	}
	if c.format.unit == 0 && unitOf(t) != l.unit {
		return fmt.Errorf("the timestamp %s is not in the unit that the first seemed to have; give the unit with -time-format", quote(stamp))
	}
	return l.add(t)
}

func (l *timeline) addDate(stamp string) error {
	t, zone, ok := l.dates.parse(stamp)
	switch {
	case !ok:
		return fmt.Errorf("cannot read the timestamp %s; give its Go layout with -time-format, or another column with -time", quote(stamp))
	case l.times.len == 0:
		l.zone = zone
	case zone != l.zone:
		return fmt.Errorf("the timestamp %s names its zone differently from the first, so the time between them is unknown; write offsets such as +01:00", quote(stamp))
	}
	return l.add(instant{t.Unix(), int64(t.Nanosecond())})
}

// finish returns the times, with any step back replaced by a standstill.
func (c *clock) finish() ([]time.Duration, []string, error) {
	times := c.readings[0].times.join()
	if len(c.readings) > 1 && !slices.Equal(times, c.readings[1].times.join()) {
		return nil, nil, fmt.Errorf("dates such as %s may have the day or the month first; give -time-format dmy or -time-format mdy", quote(c.last))
	}
	var now, worst time.Duration
	late := 0
	for i, t := range times {
		if t < now {
			late, worst = late+1, max(worst, now-t)
		}
		now = max(now, t)
		times[i] = now
	}
	// Servers log a request when it ends, so small steps back are normal.
	if 2*late >= len(times) && worst > now/2 {
		return nil, nil, errors.New("the timestamps are out of order; sort the requests oldest first, or name another column with -time")
	}
	if late > 0 {
		c.notes = append(c.notes, fmt.Sprintf("%d of %d timestamps step back, by up to %v; the clock stands still for them", late, len(times), worst))
	}
	if now == 0 && len(times) > 1 {
		c.notes = append(c.notes, "every request has the same timestamp, so nothing expires")
	}
	return times, c.notes, nil
}
