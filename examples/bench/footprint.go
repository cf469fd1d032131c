package main

import (
	"fmt"
	"math"
	"runtime"
	"slices"
)

// A footprint is what a cache asks of the heap.
type footprint struct {
	Filled, Churned float64 // live bytes over the capacity

	// Allocations per call, those of the cache's own goroutines included.
	Hit, Miss, Overwrite, Insert float64
}

// churnSpan is how many capacities of new keys go through a cache before its
// second weighing: enough to fill any record of evicted keys.
const churnSpan = 16

func measureFootprint[K key](t turn) (f footprint, err error) {
	empty := liveBytes()
	s, err := newSubject[K](t)
	if err != nil {
		return f, err
	}
	defer s.close()
	defer runtime.KeepAlive(s)
	weigh := func() float64 { return (liveBytes() - empty) / float64(s.capacity) }
	count := func(calls, keys workload) float64 {
		requests, e := s.requests(keys, s.capacity)
		if e != nil {
			err = e
			return 0
		}
		before := memStats().Mallocs
		s.serve(calls, requests, 1<<48)
		s.settle()
		return float64(memStats().Mallocs-before) / float64(len(requests))
	}

	s.fill(s.filling())
	f.Filled = weigh()
	// The first workload says which call to make, the second on which keys.
	f.Hit, f.Miss, f.Overwrite = count(hit, hit), count(hit, churn), count(churn, hit)
	if !t.Entrant.Options.Unbounded {
		for range churnSpan {
			f.Insert = count(churn, churn)
		}
		s.held = nil // the harness's memory, not the cache's
		f.Churned = weigh()
	}
	return f, err
}

// footprintTargets are the most bytes per entry that we allow ourselves: those
// of phuslu and otter.
var footprintTargets = map[entrant]float64{{"lru", plain}: 41, {"memory", plain}: 89}

// selectFootprints chooses among the entrants of every contest, but for those
// that cannot take uint64 keys or that store the same as another.
func (b *bench) selectFootprints() []entrant {
	var list []entrant
	for _, c := range contests {
		for _, e := range c.entrants() {
			o := e.Options
			variant := o.Resolution > 0 || o.CheckAge || o.DropSets || o.NoLock && !o.Unbounded || o.Roomy && o.TTL > 0
			if !variant && e.Library != "go-cache" && !slices.Contains(list, e) {
				list = append(list, e)
			}
		}
	}
	return selectRows(b, list, func(e entrant) string { return "footprint/" + e.String() })
}

const footprintMethod = `## Memory and allocations

Live heap over the capacity, with uint64 keys and values: when first full, and again after %d
capacities of new keys. The last four columns are allocations per call.

%v`

func (b *bench) footprint(entrants []entrant) error {
	if len(entrants) == 0 {
		return nil
	}
	t := table{labels: 1, head: []string{
		"Cache", "Bytes per entry", "After churn", "Target", "Get, hit", "Get, miss", "Set, overwrite", "Set, evict",
	}}
	for _, e := range entrants {
		res, err := b.play(turn{Kind: footprintTurn, Entrant: e, Keys: uint64Keys, Capacity: b.capacity})
		if err != nil {
			return err
		}
		f := res[0].Footprint
		churned, insert, target := fmt.Sprintf("%.1f", f.Churned), fmt.Sprintf("%.2f", f.Insert), absent
		if e.Options.Unbounded {
			churned, insert = absent, absent
		}
		if most, ok := footprintTargets[e]; ok {
			target = fmt.Sprintf("%v, %s", most, verdictCell(math.Round(10*max(f.Filled, f.Churned)) <= 10*most))
		}
		t.add(e.String(), fmt.Sprintf("%.1f", f.Filled), churned, target,
			fmt.Sprintf("%.2f", f.Hit), fmt.Sprintf("%.2f", f.Miss), fmt.Sprintf("%.2f", f.Overwrite), insert)
	}
	b.printf(footprintMethod, churnSpan, t)
	return nil
}
