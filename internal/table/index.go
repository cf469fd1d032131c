package table

import "math/bits"

// An index finds slots by 32 bits of hash.
//
// A slot is listed in the first group, from the one that its hash selects, that
// had room when it came. Each group counts the slots that passed it by, so a
// search stops at the first whose count is 0, and removal leaves no tombstone.
// A byte of each hash is kept beside the slots, so nearly always a miss reads one
// group, and a hit one group and the right entry, with no branch to mispredict.
type index []group

// A group fills half a cache line.
type group struct {
	meta  uint64 // a tag byte for each slot, 0 if there is none; then the passed count
	slots [width]uint32
}

const (
	width = 6

	lowBits  = 0x010101010101 // of each tag byte
	highBits = 0x808080808080
	passed   = 1 << (8 * width) // with a seeded hash, the count never nears its 16 bits
)

// newIndex returns an index that n slots will fill by half.
func newIndex(n int) index { return make(index, n/(width/2)+1) }

func tag(h uint32) uint64 { return uint64(h&0x7f | 0x80) }

func (x index) home(h uint32) int { return int(uint64(h) * uint64(len(x)) >> 32) }

func (x index) next(at int) int {
	if at+1 == len(x) {
		return 0
	}
	return at + 1
}

// candidates returns a bit in each byte of meta that may be the tag of h. No
// empty byte is among them.
func (g *group) candidates(h uint32) uint64 {
	x := g.meta ^ tag(h)*lowBits
	return (x - lowBits) &^ x & highBits
}

func first(set uint64) int { return bits.TrailingZeros64(set) >> 3 }

func (x index) add(slot, h uint32) {
	for at := x.home(h); ; at = x.next(at) {
		g := &x[at]
		if empty := ^g.meta & highBits; empty != 0 {
			g.slots[first(empty)] = slot
			g.meta |= tag(h) << (8 * first(empty) & 63)
			return
		}
		g.meta += passed
	}
}

func (x index) remove(slot, h uint32) {
	for at := x.home(h); ; at = x.next(at) {
		g := &x[at]
		for set := g.candidates(h); set != 0; set &= set - 1 {
			if g.slots[first(set)] == slot {
				g.meta &^= 0xff << (8 * first(set) & 63)
				return
			}
		}
		g.meta -= passed
	}
}
