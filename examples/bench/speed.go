package main

import (
	"fmt"
	"math"
	"runtime"
	"slices"
)

// A race is one row of a contest.
type race struct {
	*contest
	workload workload
	keys     string
}

func (r race) String() string { return fmt.Sprintf("%s/%s/%s", r.name, r.workload, r.keys) }

func (b *bench) selectRaces() []race {
	var races []race
	for _, c := range contests {
		for _, w := range c.workloads {
			races = append(races, race{c, w, stringKeys})
			if !c.stringOnly {
				races = append(races, race{c, w, uint64Keys})
			}
		}
	}
	return selectRows(b, races, race.String)
}

func (b *bench) speedTurn(r race, e entrant, heat int) turn {
	return turn{
		Kind: speedTurn, Entrant: e, Keys: r.keys, Capacity: b.capacity,
		Workloads: []workload{r.workload}, Laps: b.rounds, Seed: uint64(heat),
	}
}

// A scoreboard holds each entrant's timings in a race, one for each round.
type scoreboard map[entrant][]timing

func (b *bench) runRace(r race) (scoreboard, error) {
	entrants := slices.DeleteFunc(r.entrants(), func(e entrant) bool {
		return e.Options.NoLock && r.workload == overwrites
	})
	board := make(scoreboard)
	for heat := range b.heats {
		turns := make([]turn, len(entrants))
		for i, e := range entrants {
			turns[i] = b.speedTurn(r, e, heat)
		}
		results, err := b.play(turns...)
		if err != nil {
			return nil, fmt.Errorf("%v: %w", r, err)
		}
		for i, e := range entrants {
			board[e] = append(board[e], results[i].Timings[r.workload]...)
		}
	}
	return board, nil
}

// ratios returns, for each round, the fastest peer's time over ours.
func (s scoreboard) ratios(c *contest) []float64 {
	var ratios []float64
	for round, ours := range s[c.ours] {
		fastest := math.Inf(1)
		for _, peer := range c.peers {
			fastest = min(fastest, s[peer][round].Nanos)
		}
		ratios = append(ratios, fastest/ours.Nanos)
	}
	return ratios
}

// timeCell gives the median time of some laps, and perhaps their hit ratio.
func timeCell(laps []timing, withHitRatio bool) string {
	if len(laps) == 0 {
		return absent
	}
	var nanos, hitRatios []float64
	for _, t := range laps {
		nanos, hitRatios = append(nanos, t.Nanos), append(hitRatios, t.HitRatio)
	}
	if withHitRatio {
		return fmt.Sprintf("%.1f (%.0f%%)", median(nanos), 100*median(hitRatios))
	}
	return fmt.Sprintf("%.1f", median(nanos))
}

const speedMethod = `## Speed

Each cache is full, with room for %d entries. Values are uint64, and keys are uint64 or 16-byte
strings, made before the timing. Popularity follows Zipf's law with exponent 1.

| Workload | Requests |
|---|---|
| hit | Get of a resident key |
| reads | the same, on %d goroutines |
| overwrites | as reads, but every fourth request is a Set |
| mixed | Get, then Set on a miss, over %d capacities of keys; the hit ratio is in brackets |
| churn | Set of a new key, which evicts |

Each entrant warms up in a process of its own. They then take turns for %d rounds, each running a lap
of up to 100,000 requests, timed with the writes that it leaves queued. That is done %d times, on new
caches. A time is the median of elapsed nanoseconds over the requests of all goroutines, so it leaves
out most garbage collection. **Ratio** is the median, over rounds, of the fastest peer's time over ours,
with its quartiles; below 1 we lose. Columns to the right of it are not compared.

`

// speed prints a table for each contest, and then their summary.
func (b *bench) speed(races []race) error {
	if len(races) == 0 {
		return nil
	}
	b.printf(speedMethod, b.capacity, runtime.GOMAXPROCS(0), mixedSpan, b.rounds, b.heats)
	summary := table{labels: 1, head: []string{"Contest", "Geometric mean", "Target", "Lowest ratio", "Rows lost", "Verdict"}}
	for _, c := range contests {
		rows := slices.DeleteFunc(slices.Clone(races), func(r race) bool { return r.contest != c })
		if len(rows) == 0 {
			continue
		}
		ratios, err := b.runContest(c, rows)
		if err != nil {
			return err
		}
		if c.compares() {
			summary.add(c.summary(ratios)...)
		}
	}
	if len(summary.rows) > 0 {
		b.printf("### Summary\n\nA target is met if the mean reaches it and no ratio is below %.2f.\n\n%v", leastRatio, summary)
	}
	return nil
}

// runContest prints c's table and returns the ratio of each row.
func (b *bench) runContest(c *contest, rows []race) (ratios []float64, err error) {
	t := table{labels: 2, head: []string{"Workload", "Keys"}}
	for _, e := range c.entrants() {
		t.head = append(t.head, e.String())
	}
	ratioColumn := len(t.head) - len(c.others)
	if c.compares() {
		t.head = slices.Insert(t.head, ratioColumn, "Ratio (quartiles)")
	}
	for _, r := range rows {
		board, err := b.runRace(r)
		if err != nil {
			return nil, err
		}
		row := []string{string(r.workload), r.keys}
		for _, e := range c.entrants() {
			row = append(row, timeCell(board[e], r.workload == mixed))
		}
		if c.compares() {
			rounds := board.ratios(c)
			ratios = append(ratios, median(rounds))
			row = slices.Insert(row, ratioColumn, ratioCell(rounds))
		}
		t.add(row...)
	}
	b.printf("### %s\n\n", c.title)
	if c.note != "" {
		b.printf("%s\n\n", c.note)
	}
	b.printf("%v", t)
	return ratios, nil
}

func ratioCell(rounds []float64) string {
	ratio := fmt.Sprintf("%.2f", median(rounds))
	if median(rounds) < 1 {
		ratio = "**lost: " + ratio + "**"
	}
	sorted, quarter := slices.Sorted(slices.Values(rounds)), len(rounds)/4
	return fmt.Sprintf("%s (%.2f-%.2f)", ratio, sorted[quarter], sorted[len(sorted)-1-quarter])
}

// summary returns c's row of the summary table.
func (c *contest) summary(ratios []float64) []string {
	mean, lowest := geometricMean(ratios), slices.Min(ratios)
	target, verdict := absent, absent
	if c.target > 0 {
		target, verdict = fmt.Sprint(c.target), verdictCell(mean >= c.target && lowest >= leastRatio)
	}
	lost := 0
	for _, ratio := range ratios {
		if ratio < 1 {
			lost++
		}
	}
	return []string{
		c.title, fmt.Sprintf("%.2f", mean), target, fmt.Sprintf("%.2f", lowest),
		fmt.Sprintf("%d of %d", lost, len(ratios)), verdict,
	}
}

func median(xs []float64) float64 {
	xs = slices.Sorted(slices.Values(xs))
	return (xs[(len(xs)-1)/2] + xs[len(xs)/2]) / 2
}

func geometricMean(xs []float64) float64 {
	sum := 0.0
	for _, x := range xs {
		sum += math.Log(x)
	}
	return math.Exp(sum / float64(len(xs)))
}
