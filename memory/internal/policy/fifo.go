package policy

import (
	"github.com/larder-go/larder/internal/clock"
	"github.com/larder-go/larder/internal/expiry"
	"github.com/larder-go/larder/internal/list"
)

// fifo is S3-FIFO (Yang et al., SOSP 2023) with three changes, which are marked
// below. docs/policy.md has the reasons and the figures.
//
// A new entry waits in the small queue. If it is hit twice there it moves to the
// main queue, and otherwise it is evicted and leaves a ghost. Main gives an entry
// another turn for each hit, up to three.
//
// Both queues are on one ring: small from the front to mark, then main.
type fifo struct {
	slots
	owner Owner
	epoch *Epoch
	limit int

	queues  []queue // by slot
	weights []int   // by slot; nil if every weight is 1
	weighed bool
	weight  [2]int // by queue
	target  int    // the weight at which small, not main, gives up an entry

	// The entries that were added with a deadline, by the one that they last had.
	expiring expiry.Queue

	ghosts    ghosts // nil until the first eviction
	adds      ticker
	evictions [2]ticker // by queue
}

type queue uint8

const (
	small queue = iota
	main
)

const (
	epochsPerTurn = 32   // in the time that it takes to add as many entries as there are
	grainsPerTurn = 256  // likewise for evictions
	ghostsEach    = 3    // for each entry
	maxReprieves  = 1024 // in a row, which bounds the slowest write
)

const mark = 1 // the first slot taken

// NewFIFO returns a policy that resists scans and loops. It learns of hits
// through epoch, not through Use. Unless weighed is set, every weight must be 1.
func NewFIFO(owner Owner, epoch *Epoch, limit int, weighed bool) Policy {
	p := &fifo{owner: owner, epoch: epoch, weighed: weighed}
	p.reset(limit)
	return p
}

func (p *fifo) reset(limit int) {
	*p = fifo{owner: p.owner, epoch: p.epoch, weighed: p.weighed}
	p.ring.PushBack(p.take(0, 0))
	p.len = 0 // mark is not an entry
	p.SetLimit(limit)
}

func (p *fifo) SetLimit(limit int) {
	if limit > p.limit {
		p.ghosts = nil // main may fill again
	} else if p.weights != nil {
		// What can never fit goes first, or it would push out what can.
		for i := range p.ring.All {
			if p.weights[i] > limit {
				p.owner.Evict(p.forget(i), i)
			}
		}
	}
	p.limit, p.target = limit, limit/20
	p.makeRoom(0)
}

func (p *fifo) Add(e Entry, now clock.Time) uint32 {
	hash, weight := e.Hash, e.Weight
	p.expire(weight, now)
	if p.adds.tick(p.len / epochsPerTurn) {
		p.epoch.now.Add(oneEpoch)
	}
	q := small
	if p.ghosts != nil {
		if g, ok := p.ghosts.take(hash); ok {
			p.adapt(g, weight)
			q = p.readmit(g)
		}
	}
	p.makeRoom(weight)
	if p.ghosts == nil {
		q = main // Change 1: until something is evicted, there is nothing to filter.
	}

	most := 0
	if !p.weighed {
		most = p.limit + 1 // and mark
	}
	i := p.take(hash, most)
	if len(p.queues) < len(p.hashes) {
		p.queues = list.Extend(p.queues, len(p.hashes))
		if p.weighed {
			p.weights = list.Extend(p.weights, len(p.hashes))
		}
	}
	p.enqueue(i, q, weight)
	if e.Deadline != clock.Never {
		p.expiring.Grow(len(p.hashes))
		p.expiring.Set(i, e.Deadline)
	}
	return i
}

// expire makes room at the cost of expired entries. Left alone they would sit in
// main, while small evicted live ones.
func (p *fifo) expire(weight int, now clock.Time) {
	for reprieves := 0; reprieves < maxReprieves && !p.fits(weight); {
		i, due := p.expiring.Front()
		if due >= now {
			return
		}
		if due = p.owner.Deadline(p.hashes[i], i); due >= now {
			p.expiring.Set(i, due)
			reprieves++
			continue
		}
		p.owner.Evict(p.forget(i), i)
	}
}

// readmit is change 2, the test that LIRS makes: a ghost displaces an entry of
// main only if it was used more recently. In a loop that is too long for the
// cache none was, so main keeps its part of the loop.
func (p *fifo) readmit(g ghost) queue {
	if p.weight[main] == 0 {
		return main
	}
	_, victim := p.mainVictim()
	if idle := uint16(p.epoch.New()/oneEpoch) - g.lastUse; uint32(idle) < p.epoch.since(victim) {
		return main
	}
	return small
}

// adapt is change 3: the queue that would have kept g, had it been a tenth of
// the cache longer, grows at the other's expense.
func (p *fifo) adapt(g ghost, weight int) {
	from := queue(g.evicted & 1)
	grains := (p.evictions[from].grains<<1 - g.evicted&^1) >> 1
	if int(grains) > p.len/10/p.grain() {
		return
	}
	if from == small {
		p.target += min(weight, p.limit-p.limit/10-p.target)
	} else {
		p.target -= min(weight, p.target-p.limit/100)
	}
}

func (p *fifo) grain() int { return max(p.len/grainsPerTurn, 1) }

func (p *fifo) Use(i uint32, weight int) {
	if weight != p.weightOf(i) {
		p.dequeue(i) // out of reach of the eviction that it causes
		p.makeRoom(weight)
		p.enqueue(i, p.queues[i], weight)
	}
}

func (p *fifo) Remove(i uint32) {
	p.forget(i)
	if p.spent() {
		p.reset(p.limit)
	}
}

// forget frees slot i, and returns its hash.
func (p *fifo) forget(i uint32) uint64 {
	if int(i) < p.expiring.Cap() {
		p.expiring.Remove(i)
	}
	p.dequeue(i)
	return p.release(i)
}

func (p *fifo) fits(weight int) bool { return p.weight[small]+p.weight[main] <= p.limit-weight }

func (p *fifo) makeRoom(weight int) {
	for !p.fits(weight) {
		p.evict()
	}
}

func (p *fifo) evict() {
	for reprieves := 0; p.weight[small] >= max(p.target, 1) || p.weight[main] == 0; reprieves++ {
		i := p.ring.Front()
		word := p.owner.Uses(p.hashes[i], i)
		uses := word.Load()
		if hits(uses) < 2 || reprieves == maxReprieves {
			p.drop(i, uses)
			return
		}
		word.Store(uses - hits(uses))
		p.dequeue(i)
		p.enqueue(i, main, p.weightOf(i))
	}
	i, uses := p.mainVictim()
	if hits(uses) > 0 && p.weight[small] > 0 { // none was found, so small pays for now
		i = p.ring.Front()
		uses = p.owner.Uses(p.hashes[i], i).Load()
	}
	p.drop(i, uses)
}

// mainVictim turns main, which must not be empty, until the entry at its front
// has no hits to spend, or for maxReprieves steps. It returns that entry.
func (p *fifo) mainVictim() (i, uses uint32) {
	for reprieves := 0; ; reprieves++ {
		i = p.ring.Next(mark)
		word := p.owner.Uses(p.hashes[i], i)
		if uses = word.Load(); hits(uses) == 0 || reprieves == maxReprieves {
			return i, uses
		}
		word.Store(uses - 1)
		p.ring.MoveToBack(i)
	}
}

func (p *fifo) drop(i, uses uint32) {
	p.haunt(p.hashes[i], p.queues[i], uses)
	p.owner.Evict(p.forget(i), i)
}

// haunt leaves a ghost. With weights the number of entries drifts, and the ghosts
// start afresh when it has doubled or halved.
func (p *fifo) haunt(hash uint64, from queue, uses uint32) {
	if want, have := p.len*ghostsEach, p.ghosts.cap(); have < want/2+1 || have > 2*want+ways {
		p.ghosts = newGhosts(want)
	}
	p.evictions[from].tick(p.grain())
	p.ghosts.add(hash, ghost{
		lastUse: uint16(uses / oneEpoch),
		evicted: p.evictions[from].grains<<1 | uint16(from),
	})
}

func (p *fifo) weightOf(i uint32) int {
	if p.weighed {
		return p.weights[i]
	}
	return 1
}

func (p *fifo) enqueue(i uint32, q queue, weight int) {
	if p.weighed {
		p.weights[i] = weight
	}
	p.queues[i] = q
	p.weight[q] += weight
	if q == small {
		p.ring.InsertBefore(i, mark)
	} else {
		p.ring.PushBack(i)
	}
}

func (p *fifo) dequeue(i uint32) {
	p.weight[p.queues[i]] -= p.weightOf(i)
	p.ring.Remove(i)
}
