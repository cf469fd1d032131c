package memory_test

import (
	"encoding/binary"
	"flag"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/larder-go/larder/memory"
)

var wholeTraces = flag.Bool("whole", false, "replay the published traces to their ends, not just 150,000 requests of each")

// readPublished returns the keys of one of the traces that
// examples/compare/testdata/traces/README.md lists.
func readPublished(t *testing.T, path string) (keys []int) {
	data, err := os.ReadFile(path)
	if tool := map[string]string{".gz": "gzip", ".xz": "xz"}[filepath.Ext(path)]; tool != "" {
		if _, err := exec.LookPath(tool); err != nil {
			t.Skipf("%s is not installed", tool)
		}
		data, err = exec.CommandContext(t.Context(), tool, "-dc", path).Output()
	}
	require.NoError(t, err)

	ids := map[uint64]int{} // a key may not fit in an int
	add := func(key uint64) {
		if len(keys) == 150_000 && !*wholeTraces {
			return
		}
		if ids[key] == 0 {
			ids[key] = len(ids) + 1
		}
		keys = append(keys, ids[key])
	}
	switch format := strings.Split(filepath.Base(path), ".")[1]; format {
	case "be32":
		for record := range slices.Chunk(data, 4) {
			add(uint64(binary.BigEndian.Uint32(record)))
		}
	case "be64":
		for record := range slices.Chunk(data, 8) {
			add(binary.BigEndian.Uint64(record))
		}
	case "oracleGeneral":
		for record := range slices.Chunk(data, 24) {
			add(binary.LittleEndian.Uint64(record[4:]))
		}
	default: // a line has a key, and may have a count of the keys from there on
		for line := range strings.Lines(string(data)) {
			fields := append(strings.Fields(line), "1", "")
			first, _ := strconv.ParseUint(fields[0], 10, 64)
			count, _ := strconv.ParseUint(fields[1], 10, 64)
			for i := range count {
				add(first + i)
			}
		}
	}
	return keys
}

func TestSizingOnPublishedTraces(t *testing.T) {
	dir := os.Getenv("LARDER_TRACES")
	if dir == "" {
		t.Skip("LARDER_TRACES is not set")
	}
	if info, ok := debug.ReadBuildInfo(); ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		t.Skip("too slow for the race detector")
	}
	var errors []float64 // in points
	sum := 0.0
	for _, file := range []string{
		"oltp.lis.gz", "orm-busy.be32.xz", "web12.be32.xz", "scarab-recs.be64.xz",
		"cloudphysics.oracleGeneral.bin", "gli.lirs.gz", "multi2.lirs.gz", "sprite.lirs.gz",
	} {
		keys := readPublished(t, filepath.Join(dir, file))
		replay := func(opts memory.Options[int, int]) *memory.Cache[int, int] {
			c, err := memory.New(opts)
			require.NoError(t, err)
			for _, key := range keys {
				if _, ok := c.Get(key); !ok {
					_ = c.Set(key, key)
				}
			}
			return c
		}
		// The capacities are a 64th, a 16th and a quarter of the keys, so they share runs.
		actual := map[int]float64{}
		unit := slices.Max(keys)/256 + 1
		capacities := []int{4 * unit, 16 * unit, 64 * unit}
		if slices.Max(keys) > 65_536/4 {
			capacities = append(capacities, 65_536) // which has the smallest sample
		}
		for _, capacity := range capacities {
			var row []float64
			for _, e := range replay(memory.Options[int, int]{Capacity: capacity, RecordSizing: true}).Sizing() {
				if e.Capacity == capacity {
					continue // it is counted, not estimated
				}
				if _, ok := actual[e.Capacity]; !ok {
					actual[e.Capacity] = replay(memory.Options[int, int]{Capacity: e.Capacity, RecordStats: true}).Stats().HitRatio()
				}
				off := 100 * (e.HitRatio() - actual[e.Capacity])
				row = append(row, off)
				sum, errors = sum+math.Abs(off), append(errors, math.Abs(off))
			}
			t.Logf("%-30s %6d  %+5.2f", file, capacity, row)
		}
	}
	slices.Sort(errors)
	mean := sum / float64(len(errors))
	t.Logf("off by %.2f points on average, and %.2f at worst", mean, errors[len(errors)-1])
	assert.Less(t, mean, 1.0)
	// The sample depends on the seed of the cache's hash, which no test can set. So one
	// estimate of them all is allowed to be unlucky.
	assert.Less(t, errors[len(errors)-2], 3.0)
}
