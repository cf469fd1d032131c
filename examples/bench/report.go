package main

import (
	"cmp"
	"fmt"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
	"time"

	"github.com/klauspost/cpuid/v2"
)

// absent fills a cell that has no figure.
const absent = "-"

func verdictCell(met bool) string {
	if met {
		return "met"
	}
	return "**missed**"
}

// A table prints as Markdown, padded so that it also reads in a terminal.
type table struct {
	head   []string
	rows   [][]string
	labels int // how many columns align left; the rest hold figures
}

func (t *table) add(cells ...string) { t.rows = append(t.rows, cells) }

func (t table) String() string {
	lines := make([]string, 2+len(t.rows))
	for col, title := range t.head {
		width := max(len(title), 3)
		for _, row := range t.rows {
			width = max(width, len(row[col]))
		}
		layout, rule := "| %*s ", strings.Repeat("-", width-1)+":"
		if col < t.labels {
			layout, rule = "| %-*s ", strings.Repeat("-", width)
		}
		lines[0] += fmt.Sprintf(layout, width, title)
		lines[1] += fmt.Sprintf(layout, width, rule)
		for i, row := range t.rows {
			lines[2+i] += fmt.Sprintf(layout, width, row[col])
		}
	}
	return strings.Join(lines, "|\n") + "|\n\n"
}

func (b *bench) printf(format string, args ...any) { fmt.Fprintf(b.out, format, args...) }

// printSetting says what the figures were measured on, and against.
func (b *bench) printSetting() {
	b.printf("Measured on %s with %s, %s/%s, on %d cores (%s).\n\n",
		time.Now().UTC().Format(time.DateOnly), runtime.Version(), runtime.GOOS, runtime.GOARCH,
		runtime.GOMAXPROCS(0), cmp.Or(cpuid.CPU.BrandName, "unknown processor"))
	info, ok := debug.ReadBuildInfo()
	if !ok {
		return
	}
	t := table{labels: 2, head: []string{"Peer", "Version"}}
	for _, dep := range info.Deps {
		if slices.Contains(peerModules, dep.Path) {
			t.add(dep.Path, dep.Version)
		}
	}
	b.printf("%v", t)
}
