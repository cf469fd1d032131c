package main

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/larder-go/larder/examples/internal/trace"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// With room for two keys a queue gets two hits, an LRU three and the optimum four.
const sample = "a\nb\na\nc\na\na\nb\nc\n"

func command(stdin string, args ...string) (stdout, stderr string, status int) {
	var out, errs bytes.Buffer
	status = run(args, strings.NewReader(stdin), &out, &errs)
	return out.String(), errs.String(), status
}

// output runs a command that must succeed without a remark.
func output(t *testing.T, stdin string, args ...string) string {
	t.Helper()
	stdout, stderr, status := command(stdin, args...)
	require.Empty(t, stderr)
	require.Zero(t, status)
	return stdout
}

func results(t *testing.T, stdin string, args ...string) (all []result) {
	t.Helper()
	require.NoError(t, json.Unmarshal([]byte(output(t, stdin, append(args, "-json")...)), &all))
	return all
}

func hitsByCache(results []result) map[string]int {
	hits := map[string]int{}
	for _, r := range results {
		hits[r.Cache] = r.Hits
	}
	return hits
}

func TestJSON(t *testing.T) {
	var rows []map[string]any
	require.NoError(t, json.Unmarshal([]byte(output(t, sample, "-json", "-capacity", "2", "-")), &rows))
	var caches []any
	for _, row := range rows {
		caches = append(caches, row["cache"])
	}
	assert.Equal(t, []any{"lru", "ttlcache", "lrumap", "memory-lru", "memory", "optimal"}, caches)
	assert.Equal(t, map[string]any{
		"cache": "optimal", "capacity": 2.0, "requests": 8.0, "hits": 4.0, "ns_per_request": 0.0, "bytes_per_entry": 0.0,
	}, rows[len(rows)-1])
}

func TestHits(t *testing.T) {
	hits := hitsByCache(results(t, sample, "-capacity", "2", "-"))
	assert.LessOrEqual(t, hits["memory"], hits[optimal])
	delete(hits, "memory") // its policy has its own tests
	assert.Equal(t, map[string]int{"lru": 3, "ttlcache": 2, "lrumap": 3, "memory-lru": 3, optimal: 4}, hits)
}

func TestTable(t *testing.T) {
	path := filepath.Join(t.TempDir(), "my.txt")
	require.NoError(t, os.WriteFile(path, []byte(strings.Repeat("a\nb\n", 1000)), 0o666))
	out := output(t, "", path, "-capacity", "1000, 1,1000")
	assert.True(t, strings.HasPrefix(out, "my.txt (keys, 2,000 requests, 2 distinct keys)\n"), out)
	assert.Regexp(t, `(?s)\n +1 +lru +0\.00% +0 .*\n +1,000 +lru +99\.90% +1,998 +\d+ +\d+\n`, out)
	assert.Regexp(t, `\n +optimal +99\.90% +1,998 +- +-\n$`, out)
	assert.Equal(t, 2, strings.Count(out, optimal))
}

func TestTTLFollowsTheTrace(t *testing.T) {
	const file = `time,key
2025-03-14 10:00,a
2025-03-14 10:04,a
2025-03-14 10:04,b
2025-03-14 10:08,a
2025-03-14 10:08,b
2025-03-14 10:09,a
2025-03-15 10:09,a
`
	for ttl, want := range map[string]int{"1s": 0, "5m": 3, "1h": 4, "48h": 5, "2562047h47m16.854775807s": 5} {
		for cache, hits := range hitsByCache(results(t, file, "-ttl", ttl, "-capacity", "10", "-")) {
			assert.Equal(t, want, hits, "%s with -ttl %s", cache, ttl)
		}
	}
}

func TestBytesPerEntryAreOfAFullCache(t *testing.T) {
	const keys = 5000
	tr := &trace.Trace{Distinct: keys}
	for key := range uint32(keys) {
		tr.Keys, tr.Times = append(tr.Keys, key), append(tr.Times, 0)
	}
	tr.Times[keys-1] = time.Hour // all the others expire
	rep, err := measure(subject{trace: tr}, []int{keys}, time.Millisecond, nil)
	require.NoError(t, err)
	for _, r := range rep.results[:len(contenders)] {
		assert.Greater(t, r.BytesPerEntry, 16.0, "%s holds a key and a value", r.Cache)
		assert.Less(t, r.BytesPerEntry, 500.0, r.Cache)
	}
}

func TestGeneratedWorkloads(t *testing.T) {
	const capacity = 2000
	subjects := generate(20_000)
	require.Len(t, subjects, 3)
	for _, s := range subjects {
		rep, err := measure(s, []int{capacity}, 0, nil)
		require.NoError(t, err)
		hits := hitsByCache(rep.results)
		assert.Equal(t, hits["lru"], hits["lrumap"])
		assert.Equal(t, hits["lru"], hits["memory-lru"])
		for _, r := range rep.results {
			assert.Contains(t, r.Workload, "generated")
			assert.LessOrEqual(t, r.Hits, hits[optimal], r.Cache)
		}
	}
}

func TestDefaultCapacities(t *testing.T) {
	assert.Equal(t, []int{1900, 9300, 37_000}, defaultCapacities(186_880))
	assert.Equal(t, []int{25, 130, 510}, defaultCapacities(2529))
	assert.Equal(t, []int{1}, defaultCapacities(3))
}

func TestTableFlags(t *testing.T) {
	const file = "5;a;1,5\n6;a;1,5\n9;a;1,5\n"
	all := results(t, file, "-format", "csv", "-separator", ";", "-header", "none", "-key", "2",
		"-time", "1", "-time-format", "ms", "-ttl", "2ms", "-")
	assert.Equal(t, 1, hitsByCache(all)["lru"])
}

func TestNotesGoToStandardError(t *testing.T) {
	stdout, stderr, status := command("Title\nkey,n\na,1\na,2\n", "-json", "-")
	assert.Zero(t, status)
	assert.True(t, json.Valid([]byte(stdout)))
	assert.Equal(t, "compare: note: line 1: skipped, as the header is on line 2; -header overrides this\n", stderr)
}

func TestHelp(t *testing.T) {
	assert.Regexp(t, `(?s)^Usage: compare.*-capacity entries`, output(t, "", "-h"))
}

func TestFailuresGetOneLine(t *testing.T) {
	const badFlag, badFile = 2, 1
	for _, c := range []struct {
		args   string
		status int
		want   string
	}{
		{"-size 3", badFlag, "not defined: -size"},
		{"-capacity 0", badFlag, `"0" is not a whole number`},
		{"-capacity 10,000", badFlag, "commas separate capacities"},
		{"-capacity 5,", badFlag, `"" is not a whole number`},
		{"-capacity 99999999999", badFlag, "from 1 to 1000000000"},
		{"-ttl 5 -", badFlag, "want a positive duration"},
		{"-ttl 5m", badFlag, "the generated workloads have no timestamps"},
		{"-key url", badFlag, "need a trace file"},
		{"-time 1 -", badFlag, "no effect without -ttl"},
		{"-time-format soon -", badFlag, "a Go layout"},
		{"-format xml -", badFlag, "want keys, csv"},
		{"-header 0 -", badFlag, "want a line number or none"},
		{"-separator ;; -", badFlag, "one ASCII character"},
		{"-plot x.pdf", badFlag, ".svg or .png"},
		{"-plot missing/x.svg", badFlag, "there is no folder missing"},
		{"a b", badFlag, "want one file"},
		{"missing\x1b[2J\n", badFile, `missing\x1b[2J\n: `},
		{".", badFile, "compare: .: "},
		{"-format lirs -", badFile, `standard input: line 1: "a" is not the number`},
		{"-ttl 5m -", badFile, "the trace has no timestamps"},
	} {
		stdout, stderr, status := command(sample, strings.Split(c.args, " ")...)
		assert.Equal(t, c.status, status, c.args)
		assert.Empty(t, stdout, c.args)
		assert.Contains(t, stderr, c.want)
		assert.Regexp(t, `^compare: [[:print:]]+\n$`, stderr)
	}
}
