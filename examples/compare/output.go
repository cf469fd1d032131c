package main

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"strconv"
	"strings"
	"time"
	"unicode"
)

func writeJSON(w io.Writer, reports []report) error {
	var results []result
	for _, rep := range reports {
		results = append(results, rep.results...)
	}
	enc := json.NewEncoder(w)
	enc.SetIndent("", "  ")
	return enc.Encode(results)
}

func writeTables(w io.Writer, reports []report) error {
	const layout = "%13s  %-10s  %9s  %11s  %10s  %11s\n"
	out := bufio.NewWriter(w)
	for i, rep := range reports {
		if i > 0 {
			fmt.Fprintln(out)
		}
		fmt.Fprintf(out, "%s (%s)\n\n", printable(rep.name), rep.summary())
		fmt.Fprintf(out, layout, "capacity", "cache", "hit ratio", "hits", "ns/request", "bytes/entry")
		for j, r := range rep.results {
			capacity, ns, size := "", "-", "-"
			if j == 0 || r.Capacity != rep.results[j-1].Capacity {
				capacity = commas(r.Capacity)
			}
			if r.Cache != optimal {
				ns, size = fmt.Sprintf("%.0f", r.NsPerRequest), fmt.Sprintf("%.0f", r.BytesPerEntry)
			}
			fmt.Fprintf(out, layout, capacity, r.Cache, fmt.Sprintf("%.2f%%", r.percent()), commas(r.Hits), ns, size)
		}
	}
	return out.Flush()
}

// summary says what was replayed, so that a wrong guess about the file shows.
func (rep report) summary() string {
	t := rep.trace
	s := fmt.Sprintf("%s requests, %s distinct keys", commas(len(t.Keys)), commas(t.Distinct))
	if !rep.generated {
		s = fmt.Sprintf("%s, %s", t.Format, s)
	}
	if t.Times != nil {
		s += fmt.Sprintf(", over %v with a TTL of %v", t.Times[len(t.Times)-1].Round(time.Millisecond), rep.ttl)
	}
	return s
}

// commas writes n, which is not negative, with its thousands marked.
func commas(n int) string {
	s := strconv.Itoa(n)
	for i := len(s) - 3; i > 0; i -= 3 {
		s = s[:i] + "," + s[i:]
	}
	return s
}

// printable escapes whatever a terminal or an XML parser would act on or refuse:
// line ends, escape sequences, direction marks. Invalid UTF-8 becomes U+FFFD.
func printable(s string) string {
	var b strings.Builder
	for _, r := range s {
		if unicode.IsGraphic(r) {
			b.WriteRune(r)
		} else {
			b.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		}
	}
	return b.String()
}
