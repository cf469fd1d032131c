package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/larder-go/larder/examples/internal/trace"
)

type config struct {
	file       string // "" for generated workloads, "-" for standard input
	trace      trace.Options
	capacities []int         // ascending; nil for the defaults
	ttl        time.Duration // 0 for none
	json       bool
	plot       string
}

const usage = `Usage: compare [flags] [FILE]

Replays a trace through each cache: a Get, then a Set on a miss. FILE may be
compressed with gzip, xz or zstd, and - is standard input. Without a FILE,
generated workloads are replayed.

`

// parseFlags returns flag.ErrHelp after it has printed the usage to help.
func parseFlags(args []string, help io.Writer) (config, error) {
	var cfg config
	flags := cfg.flagSet()
	var files []string
	for { // flags may follow the file
		if err := flags.Parse(args); err != nil {
			if errors.Is(err, flag.ErrHelp) {
				fmt.Fprint(help, usage)
				flags.SetOutput(help)
				flags.PrintDefaults()
			}
			return cfg, err
		}
		if flags.NArg() == 0 {
			break
		}
		files, args = append(files, flags.Arg(0)), flags.Args()[1:]
	}

	switch {
	case len(files) > 1:
		return cfg, fmt.Errorf("want one file, got %q and %q; to replay several as one, pipe them to compare -", files[0], files[1])
	case len(files) == 1 && files[0] == "":
		return cfg, errors.New("the file name is empty")
	case len(files) == 1:
		cfg.file = files[0]
	case cfg.ttl > 0:
		return cfg, errors.New("-ttl needs a trace file: the generated workloads have no timestamps")
	case cfg.trace != trace.Options{}:
		return cfg, errors.New("-format, -key, -header, -separator, -time and -time-format need a trace file, or - for standard input")
	}
	cfg.trace.Times = cfg.ttl > 0
	if !cfg.trace.Times && (cfg.trace.Time != "" || cfg.trace.TimeFormat != trace.TimeFormat{}) {
		return cfg, errors.New("-time and -time-format have no effect without -ttl")
	}
	return cfg, nil
}

func (cfg *config) flagSet() *flag.FlagSet {
	flags := flag.NewFlagSet("compare", flag.ContinueOnError)
	flags.SetOutput(io.Discard)
	flags.Func("capacity", "`entries` to try, such as 1000,5000 (default 1%, 5% and 20% of the distinct keys)", cfg.setCapacities)
	flags.Func("ttl", "expire entries after this `duration`, such as 5m, by the trace's own timestamps", cfg.setTTL)
	flags.BoolVar(&cfg.json, "json", false, "print JSON instead of a table")
	flags.Func("plot", "draw hit ratio against capacity in this .svg or .png `file`", cfg.setPlot)
	flags.Func("format", "the trace's `format`: "+trace.FormatNames+" (default a guess)", func(s string) (err error) {
		cfg.trace.Format, err = trace.ParseFormat(s)
		return err
	})
	flags.StringVar(&cfg.trace.Key, "key", "", "a table's key `column`, by name or number (default key or lbn)")
	flags.Func("header", "the `line` of a table's header, or none (default a guess)", cfg.setHeader)
	flags.Func("separator", "the `character` between a table's cells, or tab (default a guess)", cfg.setSeparator)
	flags.StringVar(&cfg.trace.Time, "time", "", "a table's timestamp `column`, by name or number (default time, timestamp or the like)")
	flags.Func("time-format", "the timestamps' `format`: s, ms, us, ns, days, dmy, mdy or a Go layout (default a guess)", func(s string) (err error) {
		cfg.trace.TimeFormat, err = trace.ParseTimeFormat(s)
		return err
	})
	return flags
}

func (cfg *config) setCapacities(list string) error {
	const most = 1_000_000_000
	for field := range strings.SplitSeq(list, ",") {
		field = strings.TrimSpace(field)
		n, err := strconv.Atoi(field)
		// A leading zero is what a thousands comma leaves: 10,050.
		if err != nil || n < 1 || n > most || field[0] == '0' {
			return fmt.Errorf("%q is not a whole number from 1 to %d; commas separate capacities", field, most)
		}
		cfg.capacities = append(cfg.capacities, n)
	}
	slices.Sort(cfg.capacities)
	cfg.capacities = slices.Compact(cfg.capacities)
	return nil
}

func (cfg *config) setTTL(s string) (err error) {
	if cfg.ttl, err = time.ParseDuration(s); err != nil || cfg.ttl <= 0 {
		return errors.New("want a positive duration, such as 90s, 5m or 24h")
	}
	return nil
}

func (cfg *config) setHeader(s string) (err error) {
	if s == "none" {
		cfg.trace.Header = trace.NoHeader
	} else if cfg.trace.Header, err = strconv.Atoi(s); err != nil || cfg.trace.Header < 1 {
		return errors.New("want a line number or none")
	}
	return nil
}

func (cfg *config) setSeparator(s string) error {
	if s == "tab" || s == `\t` {
		s = "\t"
	}
	if len(s) != 1 || strings.ContainsAny(s, "\"\r\n") {
		return errors.New("want tab, or one ASCII character other than a quote")
	}
	cfg.trace.Separator = s[0]
	return nil
}

// setPlot checks what it can now, so that a typo does not cost a long run.
func (cfg *config) setPlot(path string) error {
	if format := plotFormat(path); format != "svg" && format != "png" {
		return errors.New("want a name that ends in .svg or .png")
	}
	if info, err := os.Stat(filepath.Dir(path)); err != nil || !info.IsDir() {
		return fmt.Errorf("there is no folder %s", filepath.Dir(path))
	}
	cfg.plot = path
	return nil
}

// defaultCapacities returns 1%, 5% and 20% of distinct, to two significant digits.
func defaultCapacities(distinct int) []int {
	var capacities []int
	for _, percent := range []float64{1, 5, 20} {
		n, scale := float64(distinct)*percent/100, 1
		for n >= 100 {
			n, scale = n/10, scale*10
		}
		capacities = append(capacities, max(1, int(math.Round(n))*scale))
	}
	return slices.Compact(capacities)
}
