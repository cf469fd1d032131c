package main

import (
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"

	"github.com/larder-go/larder/examples/internal/trace"
)

// A replay is a trace at one capacity.
type replay struct {
	file     string
	capacity int
}

func (r replay) String() string { return fmt.Sprintf("traces/%s/%d", r.file, r.capacity) }

// policies are the entrants whose choices of victim differ. Ours comes first,
// and lru stands for every exact LRU.
var policies = []entrant{
	{"memory", plain}, {"lru", plain}, {"otter", options{Replay: true}}, {"theine", plain}, {"ristretto", plain},
}

// selectReplays chooses among the rows of expected.tsv, if there are traces.
func (b *bench) selectReplays() ([]replay, error) {
	if b.traces == "" {
		return nil, nil
	}
	index := filepath.Join(b.traces, "expected.tsv")
	text, err := os.ReadFile(index)
	if err != nil {
		return nil, fmt.Errorf("LARDER_TRACES: %w", err)
	}
	var replays []replay
	for i, line := range strings.Split(strings.TrimSpace(string(text)), "\n")[1:] {
		file, rest, _ := strings.Cut(strings.TrimSpace(line), "\t")
		field, _, _ := strings.Cut(rest, "\t")
		capacity, err := strconv.Atoi(field)
		if err != nil || capacity < 1 {
			return nil, fmt.Errorf("%s:%d: want a file, a tab and a positive capacity", index, i+2)
		}
		replays = append(replays, replay{file, capacity})
	}
	return selectRows(b, replays, replay.String), nil
}

func readTrace(name string) ([]uint32, error) {
	f, err := os.Open(name)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	t, err := trace.Read(f, trace.Options{Name: name})
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return t.Keys, nil
}

// hitRatio replays requests on an empty cache, which is never kept so busy that
// it has to drop a write or its record of a read.
func hitRatio(e entrant, capacity int, requests []uint32) (float64, error) {
	c, err := open[uint64](e, capacity)
	if err != nil {
		return 0, err
	}
	defer c.close()
	// On one core, yielding is sure to run the cache's own goroutines.
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	const readsPerYield = 32

	hits := 0
	for _, id := range requests {
		k := scramble(int(id))
		if _, ok := c.get(k); !ok {
			c.set(k, 0)
			c.settle()
		} else if hits++; hits%readsPerYield == 0 {
			runtime.Gosched()
		}
	}
	return float64(hits) / float64(len(requests)), nil
}

const hitRatioMethod = `## Hit ratios

Percent of requests that hit, from an empty cache, with a Set after each miss. The peers' queues are
drained after every Set. They are randomised, so their figures move from run to run, most on short
traces. The best of each row is in bold, and the last column is the lead of ` + "`memory`" + ` over the best
of the rest, in points.

%v`

func (b *bench) hitRatios(replays []replay) error {
	if len(replays) == 0 {
		return nil
	}
	t := table{labels: 1, head: []string{"Trace", "Capacity"}}
	for _, e := range policies {
		t.head = append(t.head, e.String())
	}
	t.head = append(t.head, "Lead")

	var requests []uint32
	var err error
	means := make([]float64, len(policies))
	for i, r := range replays {
		if i == 0 || r.file != replays[i-1].file {
			if requests, err = readTrace(filepath.Join(b.traces, r.file)); err != nil {
				return err
			}
		}
		ratios := make([]float64, len(policies))
		for j, e := range policies {
			if ratios[j], err = hitRatio(e, r.capacity, requests); err != nil {
				return fmt.Errorf("%v: %v: %w", r, e, err)
			}
			means[j] += ratios[j] / float64(len(replays))
		}
		t.add(hitRatioRow(r.file, fmt.Sprint(r.capacity), ratios)...)
	}
	t.add(hitRatioRow("Mean", "", means)...)
	b.printf(hitRatioMethod, t)
	return nil
}

func hitRatioRow(name, capacity string, ratios []float64) []string {
	row := []string{name, capacity}
	for _, ratio := range ratios {
		cell := fmt.Sprintf("%.1f", 100*ratio)
		if ratio == slices.Max(ratios) {
			cell = "**" + cell + "**"
		}
		row = append(row, cell)
	}
	return append(row, fmt.Sprintf("%+.1f", 100*(ratios[0]-slices.Max(ratios[1:]))))
}
