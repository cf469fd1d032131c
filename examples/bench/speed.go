package main

import (
	"errors"
	"fmt"
	"math"
	"os"
	"runtime"
	"runtime/pprof"
	"slices"
	"time"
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

func (b *bench) speedTurn(r race, e entrant, round int) turn {
	return turn{
		Kind: speedTurn, Entrant: e, Keys: r.keys, Capacity: b.capacity,
		Workloads: []workload{r.workload}, Limit: b.turnTime, Seed: uint64(round),
	}
}

// A scoreboard holds each entrant's timings in a race, one for each round.
type scoreboard map[entrant][]timing

func (b *bench) runRace(r race) (scoreboard, error) {
	entrants := slices.DeleteFunc(r.entrants(), func(e entrant) bool {
		return e.Options.NoLock && r.workload == overwrites
	})
	board := make(scoreboard)
	for round := range b.rounds {
		for i := range entrants {
			e := entrants[(round+i)%len(entrants)] // nobody always goes first
			res, err := b.play(b.speedTurn(r, e, round))
			if err != nil {
				return nil, fmt.Errorf("%v: %w", r, err)
			}
			board[e] = append(board[e], res.Timings[r.workload])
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

// cell gives an entrant's median time and, where it can miss, its hit ratio.
func (s scoreboard) cell(e entrant, w workload) string {
	if len(s[e]) == 0 {
		return absent
	}
	var nanos, hitRatios []float64
	for _, t := range s[e] {
		nanos, hitRatios = append(nanos, t.Nanos), append(hitRatios, t.HitRatio)
	}
	if w == mixed {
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

The entrants take turns, %d each. A turn has a process to itself, warms up, and is timed for
up to %v, including the writes that it leaves queued. A time is the median of elapsed nanoseconds
over the requests of all goroutines. **Ratio** is the median, over rounds of turns, of the fastest
peer's time over ours, so below 1 we lose. Columns to the right of it are not compared.

`

// speed prints a table for each contest, and then their summary.
func (b *bench) speed(races []race) error {
	if len(races) == 0 {
		return nil
	}
	b.printf(speedMethod, b.capacity, runtime.GOMAXPROCS(0), mixedSpan, b.rounds, b.turnTime)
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
		t.head = slices.Insert(t.head, ratioColumn, "Ratio (range)")
	}
	for _, r := range rows {
		board, err := b.runRace(r)
		if err != nil {
			return nil, err
		}
		row := []string{string(r.workload), r.keys}
		for _, e := range c.entrants() {
			row = append(row, board.cell(e, r.workload))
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
	return fmt.Sprintf("%s (%.2f-%.2f)", ratio, slices.Min(rounds), slices.Max(rounds))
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

// profileRaces profiles our side of each race, in this process, for long enough
// that setting up hardly shows.
func (b *bench) profileRaces(races []race) (err error) {
	races = slices.DeleteFunc(races, func(r race) bool { return !r.compares() })
	if len(races) == 0 {
		return errors.New("-cpuprofile needs -only to match a speed row of a Larder cache")
	}
	f, err := os.Create(b.profile)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, f.Close()) }()
	if err := pprof.StartCPUProfile(f); err != nil {
		return err
	}
	defer pprof.StopCPUProfile()
	for _, r := range races {
		t := b.speedTurn(r, r.ours, 0)
		t.Limit, t.Repeat = max(t.Limit, 3*time.Second), true
		res, err := t.play()
		if err != nil {
			return fmt.Errorf("%v: %w", r, err)
		}
		b.printf("%v: %.1f ns\n", r, res.Timings[r.workload].Nanos)
	}
	return nil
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
