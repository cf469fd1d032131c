package trace

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"slices"
)

// A tableReader turns the rows below a header into requests.
type tableReader struct {
	*builder
	table
	key   int
	times []int // the timestamp's column, or those of its date and its time
	stamp []byte

	repeats tally // of the header
	rounded tally // keys
	totals  tally // rows that start with "Total"
	lastRow int
}

// readTable returns TSV if tabs separate the cells, and otherwise CSV.
func (b *builder) readTable(in *lines, sample []line, format Format) (Format, error) {
	t, err := chooseTable(sample, format, b.opt)
	if err != nil {
		return "", err
	}
	r := tableReader{builder: b, table: t}
	if err := r.findColumns(); err != nil {
		return "", err
	}
	s := splitter{sep: t.sep, limit: b.lim.line}
	var titles, joined tally
	more := func() (line, bool) {
		ln, ok := in.next()
		joined.add(ln.n)
		return ln, ok
	}
	_, stated := statedSeparator(sample)
	err = b.eachLine(in, func(ln line) error {
		if stated && ln.n == sample[0].n {
			return nil
		}
		if ln.n < t.header.n {
			titles.add(ln.n)
			return nil
		}
		cells, err := s.split(ln.text, more)
		if err != nil || ln.n == t.header.n || len(filled(cells)) == 0 {
			return err
		}
		return r.addRow(ln.n, cells)
	})
	if err != nil {
		return "", err
	}

	if b.opt.Header == 0 {
		if r.totals.count == 1 && r.totals.first == r.lastRow && t.width > 1 {
			return "", atLine(r.lastRow, fmt.Errorf("this looks like a row of totals; remove it, or give -header %s to count every row", t.headerFlag()))
		}
		b.noteLines(titles, fmt.Sprintf("skipped, as the header is on line %d; -header overrides this", t.header.n))
		if t.width == 1 && t.header.n > 0 && b.opt.Key == "" {
			b.notef("line %d: taken as a header; -header none counts it as a key", t.header.n)
		}
	}
	b.noteLines(joined, "inside a quoted cell, so part of the row above")
	b.noteLines(r.repeats, "skipped, as a repeat of the header")
	b.noteLines(r.rounded, "the key looks like a number that a spreadsheet rounded, so different keys may count as one")
	if t.sep == '\t' {
		return TSV, nil
	}
	return CSV, nil
}

func (t table) headerFlag() string {
	if t.header.n == 0 {
		return "none"
	}
	return fmt.Sprint(t.header.n)
}

func (r *tableReader) findColumns() (err error) {
	if r.key, err = r.keyColumn(r.opt.Key); err != nil || !r.opt.Times {
		return err
	}
	if r.times, err = r.timeColumns(r.opt.Time); err != nil {
		return err
	}
	if column := r.times[0]; column < len(r.header.cells) && r.clock.format == (TimeFormat{}) {
		_, r.clock.format.unit = cutUnit(r.header.cells[column])
	}
	return nil
}

var (
	totalsLabel   = regexp.MustCompile(`^(?i:(grand )?totals?|sum):?$`)
	roundedNumber = regexp.MustCompile(`^\d[.,]\d+E\+\d\d$`)
	unitLabel     = regexp.MustCompile(`^(?i:|-|[(\[].{1,12}[)\]]|[nuµm]?s|sec(onds)?|[kmg]?i?b|bytes)$`)
)

func (r *tableReader) addRow(n int, cells [][]byte) error {
	// A row of another width has probably lost a separator or gained one, and
	// then the key is in the wrong cell.
	want, most := r.width, r.width
	if r.header.n > 0 {
		want, most = len(filled(r.header.cells)), len(r.header.cells)
	}
	if len(cells) < want || len(filled(cells)) > most || r.key >= len(cells) {
		return fmt.Errorf("want %d cells, found %d in %s", want, len(cells), quote(bytes.Join(cells, []byte{r.sep})))
	}
	if r.width > 1 && slices.EqualFunc(filled(cells), filled(r.header.cells), func(a []byte, b string) bool { return string(a) == b }) {
		r.repeats.add(n)
		return nil
	}
	if r.lastRow == 0 && r.opt.Header == 0 && r.isUnits(cells) {
		return fmt.Errorf("this looks like a row of units; remove it, or give -header %s to count every row", r.headerFlag())
	}
	r.lastRow = n

	key := cells[r.key]
	if len(key) == 0 {
		return fmt.Errorf("the key, in column %d, is empty", r.key+1)
	}
	if first := cells[0]; len(first) >= len("sum") && len(first) <= len("grand totals:") && first[0] > '9' && totalsLabel.Match(first) {
		r.totals.add(n)
	}
	if len(key) > 4 && key[len(key)-3] == '+' && roundedNumber.Match(key) {
		r.rounded.add(n)
	}
	if r.opt.Times {
		r.stamp = r.stamp[:0]
		for _, column := range r.times {
			if column >= len(cells) || len(cells[column]) == 0 {
				return errors.New("the timestamp is empty")
			}
			r.stamp = append(append(r.stamp, cells[column]...), ' ')
		}
		if err := r.clock.add(trim(r.stamp)); err != nil {
			return err
		}
	}
	return r.addText(key)
}

// isUnits reports whether cells are units such as "(ms)" above numbers.
func (r *tableReader) isUnits(cells [][]byte) bool {
	if slices.ContainsFunc(cells, func(cell []byte) bool { return !unitLabel.Match(cell) }) {
		return false
	}
	below := slices.IndexFunc(r.rows, func(x row) bool { return x.n > r.header.n }) + 1
	for column := range r.width {
		if r.width > 1 && r.isNumeric(column, below) {
			return true
		}
	}
	return false
}
