package counter

import (
	"sync"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestGoroutinesCountExactlyAndOnSeveralStripes(t *testing.T) {
	const goroutines, each = 16, 1000
	var l Lookups
	var counted, done sync.WaitGroup
	counted.Add(goroutines)
	for range goroutines {
		done.Go(func() {
			for i := range each {
				l.Count(i%4 != 0)
			}
			counted.Done()
			counted.Wait() // or the next goroutine could take over this stack
		})
	}
	done.Wait()

	hits, misses := l.Totals()
	require.EqualValues(t, goroutines*each*3/4, hits)
	require.EqualValues(t, goroutines*each/4, misses)
	cacheLines := map[int]bool{}
	for i := range l.hits {
		if l.hits[i].Load() != 0 {
			cacheLines[i/8] = true
		}
	}
	require.GreaterOrEqual(t, len(cacheLines), goroutines/2)
}
