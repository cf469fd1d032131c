package lru_test

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"io"
	"os"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"time"
	"unicode/utf16"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/larder-go/larder/lru"
)

// A dumpedTree is a value of the dumps in testdata.
type dumpedTree struct {
	Name string `json:"name"`
	N    int    `json:"n"`
}

// treeCache returns an empty cache whose clock stands a moment after those
// dumps were written.
func treeCache(t testing.TB) *lru.Cache[string, dumpedTree] {
	c, err := lru.New(lru.Options[string, dumpedTree]{
		MaxSize:         100,
		SizeCalculation: func(_ string, tree dumpedTree) int { return 1 + len(tree.Name) },
		TTL:             time.Minute,
		Now:             func() time.Time { return time.Unix(1797823503, 0) },
	})
	require.NoError(t, err)
	return c
}

func readDumpFixture(t testing.TB, name string) []byte {
	data, err := os.ReadFile("testdata/" + name)
	require.NoError(t, err)
	return data
}

// lru-node-dump.json was written by lru-cache 7.18.3, and lru-go-dump.json by the
// first version of this package. Neither may ever stop loading.
func TestSavedDumpsLoad(t *testing.T) {
	for _, name := range []string{"lru-node-dump.json", "lru-go-dump.json"} {
		var dump lru.Dump[string, dumpedTree]
		require.NoError(t, json.Unmarshal(readDumpFixture(t, name), &dump), name)
		c := treeCache(t)
		require.NoError(t, c.Load(dump), name)

		assert.Equal(t, []dumpedTree{{"ash", 1}, {`élm "<b>`, 2}}, slices.Collect(c.Values()), name)
		assert.Equal(t, lru.Forever, c.RemainingTTL("never"), name)
		assert.Equal(t, 36500*24*time.Hour-584*time.Millisecond, c.RemainingTTL("long"), name)
		assert.Equal(t, -579*time.Millisecond, c.RemainingTTL("gone"), name)
		assert.Equal(t, 14, c.CalculatedSize(), name)

		again, err := json.Marshal(c.Dump())
		require.NoError(t, err)
		assert.JSONEq(t, string(readDumpFixture(t, "lru-go-dump.json")), string(again), name)
	}
}

func TestReadDumpUndoesAByteOrderMark(t *testing.T) {
	text := strings.Replace(string(readDumpFixture(t, "lru-node-dump.json")), "oak", "🌳", 1)
	want, err := lru.ReadDump[string, dumpedTree](strings.NewReader(text))
	require.NoError(t, err)
	marked := "\ufeff" + text + "\r\n"
	inUTF16 := func(order binary.ByteOrder) []byte {
		data, err := binary.Append(nil, order, utf16.Encode([]rune(marked)))
		require.NoError(t, err)
		return data
	}
	for name, data := range map[string][]byte{
		"UTF-8": []byte(marked), "UTF-16LE": inUTF16(binary.LittleEndian), "UTF-16BE": inUTF16(binary.BigEndian),
	} {
		got, err := lru.ReadDump[string, dumpedTree](bytes.NewReader(data))
		assert.NoError(t, err, name)
		assert.Equal(t, want, got, name)
	}
}

func TestReadDumpPassesOnTheReadersError(t *testing.T) {
	_, err := lru.ReadDump[string, int](iotest.ErrReader(io.ErrClosedPipe))
	assert.ErrorIs(t, err, io.ErrClosedPipe)
}

// malformedDumps maps each text to what its error must say.
var malformedDumps = map[string]string{
	``:                                   "want an array",
	`null`:                               "not null",
	`{"a":{"value":1}}`:                  "want an array",
	`[["a",{"value":1}]`:                 "want an array",
	`[] []`:                              "want an array",
	`[["a",{"value":1}],null]`:           "entry 1: want a [key, entry] pair",
	`[["a"]]`:                            "not 1 elements",
	`[["a",{"value":1},2]]`:              "not 3 elements",
	`[["a",1]]`:                          "entry 0",
	`[["a",null]]`:                       `no "value"`,
	`[["a",{"ttl":5}]]`:                  `no "value"`,
	`[[1,{"value":1}]]`:                  "key:",
	`[[null,{"value":1}]]`:               "key: null",
	`[["a",{"value":"1"}]]`:              "value:",
	`[["a",{"value":null}]]`:             "value: null",
	`[["a",{"value":1,"ttl":-1}]]`:       "invalid TTL",
	`[["a",{"value":1,"ttl":"5"}]]`:      "ttl",
	`[["a",{"value":1,"size":-1}]]`:      "invalid size",
	`[["a",{"value":1,"size":1.5}]]`:     "size",
	`[["a",{"value":1,"start":1.8e18}]]`: "not a Unix time in milliseconds",
	"[[\"\xe9lm\",{\"value\":1}]]":       "not UTF-8",
	"\xff\xfe[\x00]":                     "cut short",
}

func TestAMalformedDumpIsRefusedWithItsCause(t *testing.T) {
	for text, want := range malformedDumps {
		dump := lru.Dump[string, int]{{Key: "kept"}}
		err := dump.UnmarshalJSON([]byte(text))
		assert.ErrorIs(t, err, lru.ErrInvalidDump, "%q", text)
		assert.ErrorContains(t, err, want, "%q", text)
		assert.Equal(t, lru.Dump[string, int]{{Key: "kept"}}, dump, "%q", text)
	}
}

func TestDumpJSONIsInWholeMilliseconds(t *testing.T) {
	start := time.UnixMilli(1797823502416).Add(999 * time.Microsecond)
	for want, dump := range map[string]lru.Dump[int, *int]{
		`[]`:                           nil,
		`[[1,{"value":null,"ttl":0}]]`: {{Key: 1, TTL: lru.Forever, Start: start}},
		`[[1,{"value":7,"ttl":1}]]`:    {{Key: 1, Value: new(7), TTL: time.Nanosecond}},
		`[[1,{"value":7,"ttl":2,"start":1797823502416,"size":3}]]`: {
			{Key: 1, Value: new(7), TTL: time.Millisecond + 1, Start: start, Size: 3},
		},
	} {
		got, err := json.Marshal(dump)
		require.NoError(t, err)
		assert.Equal(t, want, string(got))
		assert.NoError(t, json.Unmarshal(got, &dump), want)
	}
}

func TestDumpJSONTakesAnySpellingOfANumber(t *testing.T) {
	dump, err := lru.ReadDump[string, int](strings.NewReader(`[["a",{"value":1,"ttl":0.5,"start":1.7e12,"size":8.0}]]`))
	require.NoError(t, err)
	assert.Equal(t, lru.Dump[string, int]{{Key: "a", Value: 1, TTL: time.Millisecond, Start: time.UnixMilli(1.7e12), Size: 8}}, dump)
}

func TestDumpJSONRefusesWhatItCouldNotReadBack(t *testing.T) {
	type hidden struct{ id int }
	for _, tt := range []struct {
		dump any
		want error
	}{
		{lru.Dump[string, int]{{Key: "\xff"}}, lru.ErrInvalidKey},
		{lru.Dump[hidden, int]{{Key: hidden{1}}}, lru.ErrInvalidKey},
		{lru.Dump[*int, int]{{Key: new(1)}}, lru.ErrInvalidKey},
		{lru.Dump[any, int]{{Key: 1}}, lru.ErrInvalidKey},
		{lru.Dump[any, int]{{Key: [1]int{1}}}, lru.ErrInvalidKey},
		{lru.Dump[string, int]{{TTL: -1}}, lru.ErrInvalidTTL},
		{lru.Dump[string, int]{{Size: -1}}, lru.ErrInvalidSize},
	} {
		_, err := json.Marshal(tt.dump)
		assert.ErrorIs(t, err, tt.want, "%#v", tt.dump)
	}
}

// Any text is either refused, or loads and survives a trip through JSON.
func FuzzDumpJSON(f *testing.F) {
	f.Add(readDumpFixture(f, "lru-node-dump.json"))
	f.Add([]byte(`[["a",{"value":{},"ttl":0.5,"start":-1.5}],["a",{"value":{"n":1},"ttl":1e18,"size":101}]]`))
	for text := range malformedDumps {
		f.Add([]byte(text))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		dump, err := lru.ReadDump[string, dumpedTree](bytes.NewReader(data))
		if err != nil {
			require.ErrorIs(t, err, lru.ErrInvalidDump)
			return
		}
		first, second := treeCache(t), treeCache(t)
		require.NoError(t, first.Load(dump))
		require.LessOrEqual(t, first.CalculatedSize(), 100)

		text, err := json.Marshal(first.Dump())
		require.NoError(t, err)
		require.NoError(t, json.Unmarshal(text, &dump))
		require.NoError(t, second.Load(dump))
		require.Equal(t, first.CalculatedSize(), second.CalculatedSize())
		require.Equal(t, slices.Collect(first.Keys()), slices.Collect(second.Keys()))
		require.Equal(t, slices.Collect(first.Values()), slices.Collect(second.Values()))
	})
}
