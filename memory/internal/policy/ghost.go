package policy

// A ghost is what is remembered of an evicted entry. Its times wrap around.
type ghost struct {
	lastUse uint16 // an epoch
	evicted uint16 // its queue's count of evictions then, times two, plus the queue
}

// ghosts remembers about the last n evictions in 6.4 bytes each. A hash selects
// one set, in which the newest ghost replaces the oldest. Only 16 more bits of
// the hash are kept, so about one new key in 6,500 is taken for a ghost.
type ghosts []ghostSet

// A ghostSet fills one cache line.
type ghostSet struct {
	prints [ways]uint16 // 0 if empty
	oldest uint32
	ghosts [ways]ghost
}

const ways = 10

func newGhosts(n int) ghosts { return make(ghosts, n/ways+1) }

func (g ghosts) cap() int { return len(g) * ways }

func (g ghosts) locate(hash uint64) (set *ghostSet, print uint16) {
	return &g[uint64(uint32(hash))*uint64(len(g))>>32], max(uint16(hash>>32), 1)
}

func (g ghosts) add(hash uint64, ghost ghost) {
	set, print := g.locate(hash)
	set.prints[set.oldest], set.ghosts[set.oldest] = print, ghost
	set.oldest = (set.oldest + 1) % ways
}

// take returns the ghost of hash, and forgets it.
func (g ghosts) take(hash uint64) (ghost, bool) {
	set, print := g.locate(hash)
	for i := range ways {
		if set.prints[i] == print {
			set.prints[i] = 0
			return set.ghosts[i], true
		}
	}
	return ghost{}, false
}
