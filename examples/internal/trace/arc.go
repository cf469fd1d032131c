package trace

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"strconv"
)

// parseARC returns a line's first block, block count and two unused numbers.
func parseARC(text []byte) (fields [4]uint64, ok bool) {
	n := 0
	for field := range bytes.FieldsSeq(text) {
		v, err := strconv.ParseUint(string(field), 10, 64)
		if err != nil || n == len(fields) {
			return fields, false
		}
		fields[n] = v
		n++
	}
	return fields, n == len(fields)
}

// A run is the requests of one ARC line.
type run struct{ first, count uint64 }

// readARC counts the requests of many lines before it expands any, so that a
// small file that asks for too many is refused at once.
func (b *builder) readARC(in *lines) error {
	const batch = 1 << 16
	var runs []run
	var total uint64
	err := b.eachLine(in, func(ln line) error {
		fields, ok := parseARC(ln.text)
		r := run{first: fields[0], count: fields[1]}
		switch total += r.count; {
		case !ok:
			return fmt.Errorf("%s is not the four numbers that an ARC trace has on each line; -format names another format", quote(ln.text))
		case r.count > uint64(b.lim.blocks):
			return fmt.Errorf("%d blocks, and the limit for one line is %d", r.count, b.lim.blocks)
		case r.count > 0 && r.first > math.MaxUint64-(r.count-1):
			return errors.New("the block numbers do not fit in 64 bits")
		case total > uint64(b.lim.requests):
			return tooMany(b.lim.requests, "requests")
		}
		if runs = append(runs, r); len(runs) < batch {
			return nil
		}
		err := b.addRuns(runs)
		runs = runs[:0]
		return err
	})
	if err != nil {
		return err
	}
	return b.addRuns(runs)
}

func (b *builder) addRuns(runs []run) error {
	for _, r := range runs {
		for i := range r.count {
			if err := b.addNumber(r.first + i); err != nil {
				return err
			}
		}
	}
	return nil
}
