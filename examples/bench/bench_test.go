package main

import (
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const testCapacity = 1024

func TestMain(m *testing.M) {
	if os.Getenv(turnVariable) != "" {
		main()
		return
	}
	m.Run()
}

func testBench(only string) (*bench, *strings.Builder) {
	out := new(strings.Builder)
	return &bench{
		capacity: testCapacity, rounds: 1, heats: 1,
		only: regexp.MustCompile(only), out: out, play: playHere,
	}, out
}

// playHere is playApart without the processes.
func playHere(turns ...turn) (results []result, _ error) {
	for _, t := range turns {
		r, err := t.play(func() {})
		if err != nil {
			return nil, err
		}
		results = append(results, r)
	}
	return results, nil
}

// squeezed returns Markdown without the padding of its tables.
func squeezed(out *strings.Builder) string {
	return regexp.MustCompile(` +`).ReplaceAllString(out.String(), " ")
}

// An adapter that lost writes or ignored the capacity would win unfairly.
func TestAdaptersStoreAndEvict(t *testing.T) {
	entrants := make(map[entrant]bool)
	for _, c := range contests {
		for _, e := range c.entrants() {
			entrants[e] = true
		}
	}
	for e := range entrants {
		t.Run(e.String(), func(t *testing.T) {
			checkAdapter[string](t, e)
			if e.Library != "go-cache" {
				checkAdapter[uint64](t, e)
			}
		})
	}
}

func checkAdapter[K key](t *testing.T, e entrant) {
	s, err := newSubject[K](turn{Entrant: e, Capacity: testCapacity})
	require.NoError(t, err)
	defer s.close()

	keys := makeKeys[K](sequence(0, 3*testCapacity))
	s.set(keys[0], 7)
	s.settle()
	v, ok := s.get(keys[0])
	assert.True(t, ok)
	assert.EqualValues(t, 7, v)

	s.fill(keys)
	held := len(keys) - s.serve(hit, keys, 0)
	if e.Options.Unbounded {
		assert.Equal(t, len(keys), held)
	} else {
		assert.InDelta(t, testCapacity, held, testCapacity/20)
	}
}

func TestWorkloadsMakeTheirCalls(t *testing.T) {
	keys := []uint64{1, 2, 3, 1, 1}
	for w, want := range map[workload]string{
		hit: "ggggg", reads: "ggggg", overwrites: "sgggs", mixed: "gsgsgsgg", churn: "sssss",
	} {
		calls, held := "", map[uint64]bool{}
		cache[uint64]{
			get: func(k uint64) (uint64, bool) { calls += "g"; return 0, held[k] },
			set: func(k, _ uint64) { calls += "s"; held[k] = true },
		}.serve(w, keys, 0)
		assert.Equal(t, want, calls, w)
	}
}

func TestChurnNeverRepeatsAKey(t *testing.T) {
	s, err := newSubject[string](turn{Entrant: entrant{"map", bare}, Capacity: testCapacity})
	require.NoError(t, err)
	s.fill(s.filling())
	set := s.set
	s.set = func(k string, v uint64) {
		if _, seen := s.get(k); seen || len(k) != 16 {
			t.Errorf("key %q: seen before: %t", k, seen)
		}
		set(k, v)
	}
	for range 2 {
		c, err := s.newCourse(churn, 3)
		require.NoError(t, err)
		for lap := range 3 {
			_, err = c.run(lap)
			require.NoError(t, err)
		}
	}
}

func TestMissesOfResidentKeysAreAnError(t *testing.T) {
	s, err := newSubject[uint64](turn{Entrant: entrant{"map", bare}, Capacity: testCapacity})
	require.NoError(t, err)
	_, err = s.newCourse(hit, 1)
	assert.ErrorContains(t, err, "kept only 0 of 1024")

	calls := 0
	s.get = func(uint64) (uint64, bool) { calls++; return 0, calls <= testCapacity }
	c, err := s.newCourse(hit, 1)
	require.NoError(t, err)
	_, err = c.run(0)
	assert.ErrorContains(t, err, "reads of resident keys missed")
}

func TestZipf(t *testing.T) {
	counts := make([]float64, 100)
	for _, rank := range zipf(rand.New(rand.NewPCG(1, 2)), len(counts), 200_000) {
		counts[rank]++
	}
	for _, rank := range []int{1, 9, 99} {
		assert.InEpsilon(t, counts[0]/float64(rank+1), counts[rank], 0.2, "rank %d", rank)
	}
}

func TestRatiosAreTakenWithinEachRound(t *testing.T) {
	nanos := map[workload]map[string][]float64{
		hit:   {"lru": {10, 20, 40}, "phuslu": {80, 900, 900}, "freelru": {900, 200, 80}, "hashicorp": {900, 900, 900}},
		churn: {"lru": {10, 10, 10}, "phuslu": {5, 5, 5}, "freelru": {9, 9, 9}, "hashicorp": {9, 9, 9}},
	}
	b, out := testBench("^lru/(hit|churn)/string")
	b.heats = 3
	b.play = func(turns ...turn) (results []result, _ error) {
		for _, t := range turns {
			w := t.Workloads[0]
			lap := timing{Nanos: nanos[w][t.Entrant.Library][t.Seed]}
			results = append(results, result{Timings: map[workload][]timing{w: {lap}}})
		}
		return results, nil
	}
	require.NoError(t, b.run())

	assert.Contains(t, squeezed(out), "| hit | string | 20.0 | 900.0 | 200.0 | 200.0 | 900.0 | 8.00 (2.00-10.00) |")
	assert.Contains(t, squeezed(out), "| **lost: 0.50** (0.50-0.50) |")
	assert.Contains(t, squeezed(out), "| `lru` | 2.00 | 1.4 | 0.50 | 1 of 2 | **missed** |")
}

func TestEverySectionRuns(t *testing.T) {
	b, out := testBench(`^memory/.*/uint64|^floor/over|^footprint/(lru|map.*)$|^growth/memory/1x|^traces/`)
	b.traces = t.TempDir()
	for name, text := range map[string]string{
		"expected.tsv": "trace\tcapacity\nloop.txt\t100\n",
		"loop.txt":     strings.Repeat("a\nb\nc\n", 4),
	} {
		require.NoError(t, os.WriteFile(filepath.Join(b.traces, name), []byte(text), 0o666))
	}
	require.NoError(t, b.run())
	for _, want := range []string{
		"| churn | uint64 |", "| overwrites | string | - |", "| map |", "| memory | 1024 |",
		"| loop.txt | 100 |" + strings.Repeat(" **75.0** |", len(policies)),
	} {
		assert.Contains(t, squeezed(out), want)
	}
}

func TestATurnApartGetsTheSameRequests(t *testing.T) {
	b, _ := testBench("")
	b.rounds = 3
	r := race{workload: mixed, keys: stringKeys}
	results, err := playApart(b.speedTurn(r, entrant{"lru", coarse}, 3), b.speedTurn(r, entrant{"hashicorp", plain}, 3))
	require.NoError(t, err)

	ours, theirs := results[0].Timings[mixed], results[1].Timings[mixed]
	require.Len(t, ours, 3)
	for lap := range ours {
		assert.Equal(t, theirs[lap].HitRatio, ours[lap].HitRatio, "two exact LRUs")
		assert.InDelta(t, 0.65, ours[lap].HitRatio, 0.1)
	}
}

func TestListNamesEachRowOnce(t *testing.T) {
	b, out := testBench("")
	b.list = true
	require.NoError(t, b.run())
	names := strings.Split(strings.TrimSpace(out.String()), "\n")
	assert.Subset(t, names, []string{"lru/hit/string", "footprint/otter TTL", "growth/memory/100x"})
	assert.Len(t, slices.Compact(slices.Sorted(slices.Values(names))), len(names))
}

func TestBadFlags(t *testing.T) {
	for want, spoil := range map[string]func(*bench){
		"-capacity":      func(b *bench) { b.capacity = 0 },
		"-rounds":        func(b *bench) { b.rounds = 0 },
		"-heats":         func(b *bench) { b.heats = 0 },
		"-cpuprofile":    func(b *bench) { b.profile = filepath.Join(t.TempDir(), "cpu.prof") },
		"no row matches": func(b *bench) { b.only = regexp.MustCompile("nothing") },
		"LARDER_TRACES":  func(b *bench) { b.traces = t.TempDir() },
	} {
		b, out := testBench("^floor/")
		spoil(b)
		assert.ErrorContains(t, b.run(), want)
		assert.Empty(t, out.String())
	}
}
