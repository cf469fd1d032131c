package table

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestASearchStillSeesChangesAfterAnotherHasEnded(t *testing.T) {
	tab := New[string, int]()
	i := tab.Insert("a", tab.Hash("a"), 1, 0)
	finds := func(meanwhile func()) (found bool) {
		tab.Search([]string{"a"}, Search[string, int]{
			Lock: func() {}, Unlock: func() {},
			Visible: func(uint32) bool { return true },
			Match:   func(string, int) bool { meanwhile(); return true },
			Found:   func(uint32) bool { found = true; return true },
		})
		return found
	}
	require.False(t, finds(func() {
		require.True(t, finds(func() {}))
		tab.SetValue(i, 2)
	}))
}
