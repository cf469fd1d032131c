// Package counter counts hits and misses from many goroutines, with little
// sharing of cache lines between them.
package counter

import (
	"sync/atomic"
	"unsafe"
)

// Lookups counts hits and misses. The zero Lookups is ready, and is safe for
// concurrent use.
type Lookups struct {
	hits, misses [1 << stripeBits]atomic.Uint64
}

// stripeBits spreads each count over 256 cache lines, so that running goroutines seldom
// share one. Padding the stripes would not make that rarer, and costs each hit a shift. A
// number that followed the cores would cost it a bounds check and a mask.
const stripeBits = 11

// Count counts a hit or a miss.
func (l *Lookups) Count(hit bool) {
	if i := stripe(); hit {
		l.hits[i].Add(1)
	} else {
		l.misses[i].Add(1)
	}
}

// stripe picks a stripe by the address of the caller's stack, which is the cheapest
// thing that tells goroutines apart. The address is only hashed.
func stripe() uint32 {
	var onStack [0]byte // has an address, and costs no store
	address := uint32(uintptr(unsafe.Pointer(&onStack)))
	return address * 0x9e3779b1 >> (32 - stripeBits)
}

// Totals returns the counts. Neither is ever less than in an earlier call.
func (l *Lookups) Totals() (hits, misses uint64) {
	for i := range l.hits {
		hits += l.hits[i].Load()
		misses += l.misses[i].Load()
	}
	return hits, misses
}
