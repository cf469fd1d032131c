// Compare answers "which cache, and how big, for my traffic?".
//
// It replays a trace through every Larder cache at several capacities, and
// prints hit ratio, time per request and bytes per entry beside the best hit
// ratio possible. Each request is a Get, then a Set on a miss.
//
// Usage:
//
//	compare [flags] [FILE]
//
// FILE is a list of keys, a CSV or TSV table, a web server's access log or a
// research trace, and may be compressed; - is standard input. Without one,
// compare generates a few workloads. Run compare -h for the flags, and see
// docs/compare.md for the formats and limits.
package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/larder-go/larder/examples/compare/internal/workload"
	"github.com/larder-go/larder/examples/internal/trace"
)

func main() {
	os.Exit(run(os.Args[1:], os.Stdin, os.Stdout, os.Stderr))
}

// run returns the exit status: 2 for a bad flag, 1 for any other failure.
func run(args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	cfg, err := parseFlags(args, stdout)
	if errors.Is(err, flag.ErrHelp) {
		return 0
	}
	status := 2
	if err == nil {
		status, err = 1, compare(cfg, stdin, stdout, stderr)
	}
	if err != nil {
		fmt.Fprintln(stderr, "compare:", printable(err.Error()))
		return status
	}
	return 0
}

func compare(cfg config, stdin io.Reader, stdout, stderr io.Writer) error {
	var subjects []subject
	if cfg.file == "" {
		subjects = generate(200_000)
	} else {
		s, err := load(cfg, stdin, stderr)
		if err != nil {
			return err
		}
		subjects = append(subjects, s)
	}

	var reports []report
	for _, s := range subjects {
		capacities := cfg.capacities
		if capacities == nil {
			capacities = defaultCapacities(s.trace.Distinct)
		}
		r, err := measure(s, capacities, cfg.ttl, stderr)
		if err != nil {
			return err
		}
		reports = append(reports, r)
	}

	write := writeTables
	if cfg.json {
		write = writeJSON
	}
	if err := write(stdout, reports); err != nil || cfg.plot == "" {
		return err
	}
	return writePlot(cfg.plot, reports)
}

// A subject is traffic to compare the caches on.
type subject struct {
	name      string
	generated bool
	trace     *trace.Trace
}

func generate(requests int) []subject {
	var subjects []subject
	for _, w := range workload.All() {
		subjects = append(subjects, subject{"generated: " + w.Name, true, w.Trace(requests)})
	}
	return subjects
}

// load reads the trace that cfg names, and prints the reader's notes.
func load(cfg config, stdin io.Reader, stderr io.Writer) (subject, error) {
	in, name, size := stdin, "standard input", int64(unknownTotal)
	if cfg.file != "-" {
		f, err := os.Open(cfg.file)
		if err != nil {
			return subject{}, fileError(cfg.file, err)
		}
		defer f.Close()
		in, name, cfg.trace.Name = f, cfg.file, cfg.file
		if info, err := f.Stat(); err == nil && info.Mode().IsRegular() {
			size = info.Size()
		}
	}
	bar := newProgress(stderr, "reading", size)
	t, err := trace.Read(io.TeeReader(in, bar), cfg.trace)
	bar.close()
	if err != nil {
		return subject{}, fileError(name, err)
	}
	for _, note := range t.Notes {
		fmt.Fprintln(stderr, "compare: note:", printable(note))
	}
	return subject{name: filepath.Base(name), trace: t}, nil
}

// fileError puts name in front of err, once.
func fileError(name string, err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	return fmt.Errorf("%s: %w", name, err)
}
