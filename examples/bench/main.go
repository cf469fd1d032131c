// Command bench measures Larder's caches beside other libraries and prints
// Markdown tables of speed, memory, growth and hit ratios.
//
// Every row has a name, and -only selects rows by it:
//
//	go run ./examples/bench -list
//	go run ./examples/bench -only '^lru/'
//	go run ./examples/bench -only '^lru/hit/string' -heats 9
//	go run ./examples/bench -only '^memory/churn' -cpuprofile cpu.prof
//
// Hit ratios are measured if LARDER_TRACES names a directory of traces, with
// an expected.tsv whose first two columns give a file and a capacity.
package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"regexp"
	"slices"
)

// A bench is one run of the command.
type bench struct {
	capacity int
	rounds   int
	heats    int
	only     *regexp.Regexp
	list     bool
	profile  string
	traces   string

	out   io.Writer
	play  func(...turn) ([]result, error)
	names []string // of the rows selected so far
}

func main() {
	if err := command(); err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func command() error {
	if spec := os.Getenv(turnVariable); spec != "" {
		return serveTurn(spec, os.Stdin, os.Stdout)
	}
	b := &bench{only: regexp.MustCompile(""), traces: os.Getenv("LARDER_TRACES"), out: os.Stdout, play: playApart}
	flag.TextVar(b.only, "only", b.only, "measure only the rows whose names match this `regexp`")
	flag.BoolVar(&b.list, "list", false, "print the names of the rows, and measure nothing")
	flag.IntVar(&b.capacity, "capacity", 65_536, "`entries` that each cache may hold")
	flag.IntVar(&b.rounds, "rounds", 9, "`laps` that each entrant runs in a heat")
	flag.IntVar(&b.heats, "heats", 2, "`times` that a row of a speed table is run, on new caches")
	flag.StringVar(&b.profile, "cpuprofile", "", "run only Larder's side of the speed rows, and write a profile to `file`")
	flag.Parse()
	if flag.NArg() > 0 {
		return fmt.Errorf("unexpected argument %q; select rows with -only", flag.Arg(0))
	}
	return b.run()
}

func (b *bench) run() error {
	const least, most = 1 << 10, 1 << 20
	switch {
	case b.capacity < least || b.capacity > most:
		return fmt.Errorf("-capacity must be from %d to %d", least, most)
	case b.rounds < 1:
		return errors.New("-rounds must be at least 1")
	case b.heats < 1:
		return errors.New("-heats must be at least 1")
	}

	// Each section first selects its rows, so that a mistake shows at once.
	races := b.selectRaces()
	footprints := b.selectFootprints()
	growths := b.selectGrowths()
	replays, err := b.selectReplays()
	switch {
	case err != nil:
		return err
	case len(b.names) == 0:
		return fmt.Errorf("no row matches %q; see -list (the traces rows need LARDER_TRACES)", b.only)
	case b.list:
		for _, name := range b.names {
			b.printf("%s\n", name)
		}
		return nil
	case b.profile != "":
		return b.profileRaces(races)
	}

	b.printSetting()
	if err := b.speed(races); err != nil {
		return err
	}
	if err := b.footprint(footprints); err != nil {
		return err
	}
	if err := b.growth(growths); err != nil {
		return err
	}
	return b.hitRatios(replays)
}

// selectRows returns the rows that -only matches, and records their names.
func selectRows[R any](b *bench, rows []R, name func(R) string) []R {
	rows = slices.DeleteFunc(slices.Clone(rows), func(r R) bool { return !b.only.MatchString(name(r)) })
	for _, r := range rows {
		b.names = append(b.names, name(r))
	}
	return rows
}
