package main

import (
	"fmt"
	"runtime"
	"slices"
	"time"
)

// collectionTime returns the shorter of two collections. The first also has
// garbage to sweep.
func collectionTime() time.Duration {
	var times [2]time.Duration
	for i := range times {
		start := time.Now()
		runtime.GC()
		times[i] = time.Since(start)
	}
	return slices.Min(times[:])
}

// slowest makes the requests one by one, and returns the longest that one took.
func (c cache[K]) slowest(w workload, keys []K) (longest time.Duration) {
	start, last := time.Now(), time.Duration(0)
	for i := range keys {
		c.serve(w, keys[i:i+1], uint64(i))
		now := time.Since(start)
		longest, last = max(longest, now-last), now
	}
	return longest
}

// A growthRow is an entrant at a multiple of the capacity.
type growthRow struct {
	entrant   entrant
	workloads []workload
	factor    int
}

func (g growthRow) String() string { return fmt.Sprintf("growth/%v/%dx", g.entrant, g.factor) }

// selectGrowths chooses among our caches, each followed by the best of its peers.
func (b *bench) selectGrowths() []growthRow {
	var rows []growthRow
	for _, g := range []growthRow{
		{entrant: entrant{"lru", plain}, workloads: serialWorkloads},
		{entrant: entrant{"phuslu", plain}, workloads: serialWorkloads},
		{entrant: entrant{"ttlcache", exact}, workloads: serialWorkloads},
		{entrant: entrant{"lrumap", exact}, workloads: serialWorkloads},
		{entrant: entrant{"hashicorp", exact}, workloads: serialWorkloads},
		{entrant: entrant{"memory", plain}, workloads: allWorkloads},
		{entrant: entrant{"otter", plain}, workloads: allWorkloads},
	} {
		for _, g.factor = range []int{1, 10, 100} {
			rows = append(rows, g)
		}
	}
	return selectRows(b, rows, growthRow.String)
}

const growthMethod = `## Growth

One turn each, with uint64 keys and the workloads run in order on one cache; they are in nanoseconds
per request. The last three columns are in milliseconds: a whole garbage collection with the cache
full, and the slowest single request while it fills and while mixed and churn warm up. The first
eviction comes when every entry has been read, the worst case of a policy that passes over used
entries. A slowest request includes any wait for the collector or the operating system.

%v`

func (b *bench) growth(rows []growthRow) error {
	if len(rows) == 0 {
		return nil
	}
	t := table{labels: 1, head: []string{"Cache", "Capacity"}}
	for _, w := range allWorkloads {
		t.head = append(t.head, string(w))
	}
	t.head = append(t.head, "Collection", "Slowest, filling", "Slowest, evicting")
	for _, g := range rows {
		capacity := g.factor * b.capacity
		results, err := b.play(turn{
			Kind: growthTurn, Entrant: g.entrant, Keys: uint64Keys, Capacity: capacity,
			Workloads: g.workloads, Laps: 3,
		})
		if err != nil {
			return fmt.Errorf("%v: %w", g, err)
		}
		res := results[0]
		row := []string{g.entrant.String(), fmt.Sprint(capacity)}
		for _, w := range allWorkloads {
			row = append(row, timeCell(res.Timings[w], false))
		}
		for _, d := range []time.Duration{res.Collection, res.SlowestFill, res.SlowestEviction} {
			row = append(row, fmt.Sprintf("%.2f", 1000*d.Seconds()))
		}
		t.add(row...)
	}
	b.printf(growthMethod, t)
	return nil
}
