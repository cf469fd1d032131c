package workload

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestTracesRepeatAndAreNumberedDensely(t *testing.T) {
	for _, w := range All() {
		tr := w.Trace(30_000)
		assert.Len(t, tr.Keys, 30_000, w.Name)
		assert.Equal(t, tr.Distinct-1, int(slices.Max(tr.Keys)), w.Name)
		assert.True(t, slices.Equal(tr.Keys, w.Trace(30_000).Keys), w.Name)
	}
}

func TestScannedKeysNeverReturn(t *testing.T) {
	next, scanned := scans(), map[uint64]bool{}
	for i := range 40_000 {
		if key := next(i); key >= population {
			scanned[key] = true
		}
	}
	assert.Len(t, scanned, 10_000)
}
