package trace

import (
	"bytes"
	"errors"
	"fmt"
	"strconv"
)

// readText reads text in format, or if that is "" in the format that its first
// lines show. It returns the format that it used.
func (b *builder) readText(in *lines, format Format) (Format, error) {
	sample := in.sample()
	if in.err != nil {
		return "", in.err
	}
	guessed := format == ""
	if guessed {
		var err error
		if format, err = guessText(sample, b.opt); err != nil {
			return "", err
		}
	}
	if len(sample) == 0 {
		// Nothing but blank lines, as far as the sample reaches.
		return format, b.eachLine(in, func(line) error {
			return fmt.Errorf("the text starts after more than %d KiB of blank lines, which is the limit", sampleSize>>10)
		})
	}
	if err := b.checkOptions(format); err != nil {
		return "", err
	}
	switch format {
	case CSV, TSV:
		return b.readTable(in, sample, format)
	case AccessLog:
		return format, b.readLog(in)
	case ARC:
		return format, b.readARC(in)
	case LIRS:
		return format, b.eachLine(in, b.addLIRS)
	default:
		return format, b.readKeys(in, guessed)
	}
}

// eachLine calls f with every line that is not blank, and adds the line's
// number to an error.
func (b *builder) eachLine(in *lines, f func(line) error) error {
	for {
		ln, ok := in.next()
		if !ok {
			return in.err
		}
		var err error
		if text := trim(ln.text); bytes.IndexByte(text, 0) >= 0 {
			err = errors.New("a NUL byte: from here on the file is binary, or in another encoding")
		} else if len(text) > 0 {
			err = f(ln)
		}
		if in.err != nil && len(in.ahead) == 0 {
			return in.err // f read on, and failed for this reason
		}
		if err == nil && ln.n-3*b.keys.len > b.lim.idle {
			err = fmt.Errorf("more than %d lines without a request, which is the limit", b.lim.idle)
		}
		if err != nil {
			return atLine(ln.n, err)
		}
	}
}

func (b *builder) readKeys(in *lines, guessed bool) error {
	likeLIRS := guessed // every key so far is a number
	return b.eachLine(in, func(ln line) error {
		key := trim(ln.text)
		if likeLIRS && !isDigits(key) {
			if isLIRSMark(key) && b.keys.len > 0 {
				return errors.New(`"*" among numbers: -format lirs skips it, -format keys counts it as a key`)
			}
			likeLIRS = false
		}
		return b.addText(key)
	})
}

func isLIRSMark(text []byte) bool { return string(text) == "*" }

func (b *builder) addLIRS(ln line) error {
	text := trim(ln.text)
	if isLIRSMark(text) {
		return nil
	}
	key, err := strconv.ParseUint(string(text), 10, 64)
	if err != nil {
		return fmt.Errorf("%s is not the number that a LIRS trace has on each line; -format keys takes any text", quote(text))
	}
	return b.addNumber(key)
}

func isDigits[T ~string | ~[]byte](text T) bool {
	for i := range len(text) {
		if text[i] < '0' || text[i] > '9' {
			return false
		}
	}
	return len(text) > 0
}
