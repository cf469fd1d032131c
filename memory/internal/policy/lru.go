package policy

import "github.com/larder-go/larder/internal/clock"

// lru is exact least-recently-used order. Every weight is 1.
type lru struct {
	slots
	owner Owner
	limit int
}

// NewLRU returns a policy that evicts the entry whose last Add or Use is oldest.
// It counts entries, and ignores weights and deadlines.
func NewLRU(owner Owner, limit int) Policy { return &lru{owner: owner, limit: limit} }

func (p *lru) Add(e Entry, _ clock.Time) uint32 {
	p.evictTo(p.limit - 1)
	i := p.take(e.Hash, p.limit)
	p.ring.PushBack(i)
	return i
}

func (p *lru) Use(i uint32, _ int) { p.ring.MoveToBack(i) }

func (p *lru) Remove(i uint32) {
	p.ring.Remove(i)
	p.release(i)
	if p.spent() {
		p.slots = slots{}
	}
}

func (p *lru) SetLimit(limit int) {
	p.limit = limit
	p.evictTo(limit)
}

func (p *lru) evictTo(n int) {
	for p.len > n {
		i := p.ring.Front()
		p.ring.Remove(i)
		p.owner.Evict(p.release(i), i)
	}
}
