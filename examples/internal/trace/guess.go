package trace

import (
	"bytes"
	"errors"
	"fmt"
)

// guessText names the format of text from its first lines. Any text is a valid
// list of keys, so most of the work is to refuse what was not meant as one.
func guessText(sample []line, opt Options) (Format, error) {
	if len(sample) == 0 {
		return Keys, nil
	}
	count := func(is func(text []byte) bool) (n int) {
		for _, ln := range sample {
			if is(trim(ln.text)) {
				n++
			}
		}
		return n
	}
	most := func(is func(text []byte) bool) bool { return 2*count(is) > len(sample) }

	first := sample[0]
	tables := findTables(sample, opt)
	named, hasHeader := findHeader(tables, opt.Key)
	switch {
	case opt.hasColumns(), hasHeader && named.width > 1 && !most(isJSON):
		return CSV, nil
	case most(isJSON):
		return "", errors.New("the file looks like JSON; extract its keys (jq -r .key), or give -format keys if each line is a key")
	case most(isLogLine):
		return AccessLog, nil
	case most(isARCLine):
		return ARC, nil
	case count(isLIRSMark) > 0 && count(isDigits) > 0 && count(isLIRSMark)+count(isDigits) == len(sample):
		return LIRS, nil
	case hasHeader && named.header.n == first.n:
		return CSV, nil
	case hasHeader && named.width == 1:
		return "", atLine(named.header.n, fmt.Errorf("%s may be a header or a key; give -format csv or -format keys", quote(named.header.cells[0])))
	case tables[0].width > 1:
		return "", fmt.Errorf("the file looks like a table, but %s; -key chooses one, and -format keys takes whole lines", tables[0].lacks(opt.Key))
	case isRemark(first.text), !isDigits(trim(first.text)) && count(isDigits) >= max(3, len(sample)-2):
		return "", atLine(first.n, fmt.Errorf("%s looks like a heading; -header %d skips it, -format keys counts it as a key", quote(first.text), first.n))
	}
	return Keys, nil
}

func isJSON(text []byte) bool {
	return bytes.HasPrefix(text, []byte(`{"`)) || bytes.HasPrefix(text, []byte(`[{"`)) ||
		bytes.HasPrefix(text, []byte(`"`)) && bytes.Contains(text, []byte(`": `)) ||
		bytes.HasPrefix(text, []byte(`{ "`))
}

// isARCLine is stricter than the reader, since other traces have four columns
// too: the published ARC traces have spaces, and 0 in the third.
func isARCLine(text []byte) bool {
	fields, ok := parseARC(text)
	return ok && fields[2] == 0 && !bytes.Contains(text, []byte("\t"))
}

// isRemark reports whether text is a comment, a Markdown fence or markup.
func isRemark(text []byte) bool {
	for _, start := range []string{"# ", "#Software:", "#Version:", "```", "<!DOCTYPE", "<!doctype", "<?xml", "<html"} {
		if bytes.HasPrefix(text, []byte(start)) {
			return true
		}
	}
	return false
}
