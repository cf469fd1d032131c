package shadow

import (
	"math"
	"math/bits"
	"sync/atomic"
)

// golden is 2^64 divided by the golden ratio. Multiplying by it spreads every bit of a
// hash into the top ones.
const golden = 0x9e3779b97f4a7c15

// A filter tells readers, without a lock, which lookups the shadows need not hear of.
type filter struct {
	threshold atomic.Uint64
	_         [56]byte // every lookup reads threshold, and it seldom changes

	cells [cells]atomic.Uint64 // draw ^ stamp for a key that has settled
	_     [64]byte
	inUse [cells / 64]uint64 // a bit for each cell that unsettleAll must clear
}

const cells = 256 // one is chosen by the low byte of a hash

// draw returns the number that a threshold is compared with. The multiplier's zeros drop
// the top 16 bits of h, so a reader need not put the store's index there first.
func draw(h uint64) uint64 { return h * (golden << 16 & math.MaxUint64) }

// Samples reports whether the key whose hash is h is in any shadow's sample.
func (f *filter) Samples(h uint64) bool { return draw(h) <= f.threshold.Load() }

// A stamp says what a lookup found. A caller may give a hit any number between these two.
const (
	Present = 0
	Absent  = math.MaxUint64 // a key that no cache has settles with it
)

// Settled reports whether a lookup of h may be left out, as a repeat of one that was
// given the same stamp.
func (f *filter) Settled(h, stamp uint64) bool {
	return f.cells[h%cells].Load() == draw(h)^stamp
}

func (f *filter) settle(h, stamp uint64) {
	i := h % cells
	f.cells[i].Store(draw(h) ^ stamp)
	f.inUse[i/64] |= 1 << (i % 64)
}

func (f *filter) unsettle(h uint64) { f.cells[h%cells].Store(0) }

func (f *filter) unsettleAll() {
	for word, set := range f.inUse {
		for ; set != 0; set &= set - 1 {
			f.cells[word*64+bits.TrailingZeros64(set)].Store(0)
		}
	}
	clear(f.inUse[:])
}
