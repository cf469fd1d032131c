package trace

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"
)

// column finds a column by number, or by the first of names that the header
// has. It returns -1 if there is none.
func (t table) column(flag string, names ...string) (int, error) {
	if isDigits(names[0]) {
		n, err := strconv.Atoi(names[0])
		if err != nil || n < 1 || n > t.width {
			return 0, fmt.Errorf("%s %s: the columns are numbered 1 to %d", flag, names[0], t.width)
		}
		return n - 1, nil
	}
	for _, name := range names {
		switch found := t.header.named(name); len(found) {
		case 0:
		case 1:
			return found[0], nil
		default:
			return 0, atLine(t.header.n, fmt.Errorf("columns %d and %d are both named %s; give %s a number", found[0]+1, found[1]+1, quote(name), flag))
		}
	}
	return -1, nil
}

func (t table) keyColumn(key string) (int, error) {
	column, err := t.column("-key", keyNames(key)...)
	switch {
	case err != nil || column >= 0:
		return column, err
	case key == "" && t.width <= 1:
		return 0, nil
	}
	return 0, t.noKeyColumn(key)
}

// timeColumns returns the column of timestamps, or those of date and time.
func (t table) timeColumns(name string) ([]int, error) {
	if name != "" {
		column, err := t.column("-time", name)
		if err == nil && column < 0 {
			err = fmt.Errorf("-time: the table %s", t.lacks(name))
		}
		return []int{column}, err
	}
	var found []int
	var names []string
	for i, cell := range t.header.cells {
		switch name, _ := cutUnit(cell); name {
		case "time", "timestamp", "ts", "date", "datetime", "epoch", "unixtime", "timelocal", "createdat":
			found, names = append(found, i), append(names, name)
		}
	}
	switch {
	case len(found) == 0:
		return nil, errors.New("the trace has no timestamps, and -ttl needs them; if a column has them, name it with -time")
	case len(found) == 1, slices.Equal(names, []string{"date", "time"}):
		return found, nil
	case slices.Equal(names, []string{"time", "date"}):
		return []int{found[1], found[0]}, nil
	}
	return nil, atLine(t.header.n, fmt.Errorf("both %s and %s may hold the timestamps; choose with -time", quote(t.header.cells[found[0]]), quote(t.header.cells[found[1]])))
}

// cutUnit splits a column's name such as "Time (ms)" or "ts_us" into its folded
// name and its unit, which is 0 if it states none.
func cutUnit(name string) (string, time.Duration) {
	words := strings.FieldsFunc(strings.ToLower(name), func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
	if n := len(words) - 1; n > 0 {
		if unit, ok := units[words[n]]; ok || words[n] == "utc" {
			return fold(strings.Join(words[:n], "")), unit
		}
	}
	return fold(name), 0
}
