package trace

import (
	"bytes"
	"errors"
	"fmt"
)

// A logEntry is what matters of a line such as
//
//	host ident user [10/Oct/2025:13:55:36 -0700] "GET /a.gif HTTP/1.1" 200 2326
type logEntry struct {
	stamp   []byte // nil if there is no date in brackets
	request []byte
}

// parseLogLine finds the first date in brackets and the first quoted text
// after it, which also suits formats that put other fields around the two.
func parseLogLine(text []byte) (e logEntry, ok bool) {
	for rest := text; ; {
		before, after, found := bytes.Cut(rest, []byte("["))
		if !found || bytes.Contains(before, []byte(" HTTP/")) {
			break
		}
		inside, after, found := bytes.Cut(after, []byte("]"))
		if found && len(inside) > 0 && isDigits(inside[:1]) && bytes.ContainsAny(inside, "/-") && bytes.Contains(inside, []byte(":")) {
			e.stamp, text = inside, after
			break
		}
		rest = after
	}
	_, text, _ = bytes.Cut(text, []byte(`"`))
	for i := 0; i < len(text); i++ {
		switch {
		case text[i] == '\\':
			i++
		case text[i] == '"' && (i+1 == len(text) || isPadding(text[i+1])): // old servers escape nothing
			e.request = text[:i]
			return e, e.stamp != nil || bytes.Contains(e.request, []byte(" HTTP/"))
		}
	}
	return e, false
}

// target returns the request target, or nil for what servers log when a client
// sends nothing or garbage.
func (e logEntry) target() []byte {
	method, target, _ := bytes.Cut(e.request, []byte(" "))
	if len(method) == 0 || bytes.ContainsFunc(method, func(r rune) bool { return (r < 'A' || r > 'Z') && r != '-' }) {
		return nil
	}
	if i := bytes.LastIndex(target, []byte("HTTP/")); i == 0 || i > 0 && target[i-1] == ' ' {
		target = target[:i]
	}
	return trim(target)
}

func isLogLine(text []byte) bool {
	_, ok := parseLogLine(text)
	return ok
}

func (b *builder) readLog(in *lines) error {
	var malformed tally
	err := b.eachLine(in, func(ln line) error {
		e, ok := parseLogLine(ln.text)
		if !ok {
			return fmt.Errorf(`%s is not a line of an access log: want [time] "METHOD target ..."`, quote(ln.text))
		}
		target := e.target()
		if len(target) == 0 {
			malformed.add(ln.n)
			return nil
		}
		if b.opt.Times {
			if e.stamp == nil {
				return errors.New("the log has no timestamps in brackets, and -ttl needs them")
			}
			if err := b.clock.add(e.stamp); err != nil {
				return err
			}
		}
		return b.addText(target)
	})
	b.noteLines(malformed, "skipped, as the client sent no valid request")
	return err
}
