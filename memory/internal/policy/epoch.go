package policy

import "sync/atomic"

// An Epoch is the coarse clock by which hits are dated. Readers share it with
// the policy, which advances it as entries are added.
//
// Each entry has a word of uses: the epoch of its last use, and in the low two
// bits a count of hits that stops at three. Races on that word can lose a hit,
// which is harmless.
type Epoch struct{ now atomic.Uint32 } // in steps of oneEpoch

const (
	maxHits  = 3
	oneEpoch = maxHits + 1
)

// New returns the uses of an entry that is added now.
func (e *Epoch) New() uint32 { return e.now.Load() }

// Hit records a hit, and needs no lock. For a hot entry it writes once an epoch,
// so readers do not contend.
func (e *Epoch) Hit(uses *atomic.Uint32) {
	if now, old := e.now.Load(), uses.Load(); old != now|maxHits {
		uses.Store(e.After(old))
	}
}

// After returns what a hit makes of uses.
func (e *Epoch) After(uses uint32) uint32 { return e.now.Load() | min(hits(uses)+1, maxHits) }

func hits(uses uint32) uint32 { return uses & maxHits }

// since returns the number of epochs since the last use.
func (e *Epoch) since(uses uint32) uint32 { return (e.now.Load() - uses&^maxHits) / oneEpoch }

// A ticker counts events in grains, so that a count fits in a few bits.
type ticker struct {
	grains uint16
	rest   int
}

// tick counts one event, and reports whether it completed a grain.
func (t *ticker) tick(grain int) bool {
	if t.rest++; t.rest < grain {
		return false
	}
	t.grains, t.rest = t.grains+1, 0
	return true
}
