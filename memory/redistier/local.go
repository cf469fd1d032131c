package redistier

import (
	"hash/maphash"
	"sync"
	"time"

	"github.com/larder-go/larder/memory"
)

// A local is this process's layer: the copies, and what keeps an outdated reply
// from becoming one. Without the latter:
//
//  1. A reader gets the old value from Redis, and is descheduled.
//  2. The key changes, and its invalidation finds no copy to drop.
//  3. The reader stores the old value, which nothing will now drop.
//
// So a reader takes a ticket before it asks Redis, and step 2 voids the ticket.
// A hit needs none of this, and goes straight to copies.
type local[V any] struct {
	copies *memory.Cache[string, V]
	maxAge time.Duration

	seed    maphash.Seed
	stripes [32]stripe
}

// A stripe's lock guards the activities of its keys, and orders the storing
// and dropping of their copies.
type stripe struct {
	mu     sync.Mutex
	active map[string]*activity
}

// An activity is in its stripe's map for as long as its key has a ticket out.
type activity struct {
	stripe  *stripe
	key     string
	tickets int
	writers int           // own writes in flight
	changes uint64        // goes up whenever the key may have changed in Redis
	writes  uint64        // goes up when an own write starts or ends
	changed chan struct{} // closed by the next change; nil unless someone waits
}

// A ticket remembers a key's state at one moment. Two are equal if they are out
// at once, for the same key, and no change came between them.
type ticket struct {
	on              *activity
	changes, writes uint64
}

func newLocal[V any](o *Options[V]) (*local[V], error) {
	copies, err := memory.New(memory.Options[string, V]{
		Capacity:      o.LocalCapacity,
		TTLResolution: o.TTLResolution,
		NoClones:      o.NoClones,
		Clone:         o.Clone,
		RecordStats:   true,
	})
	if err != nil {
		return nil, err
	}
	l := &local[V]{copies: copies, maxAge: o.LocalTTL, seed: maphash.MakeSeed()}
	for i := range l.stripes {
		l.stripes[i].active = map[string]*activity{}
	}
	return l, nil
}

// lock locks and returns key's stripe.
func (l *local[V]) lock(key string) *stripe {
	s := &l.stripes[maphash.String(l.seed, key)%uint64(len(l.stripes))]
	s.mu.Lock()
	return s
}

// watch returns a ticket for key. The caller must release it.
func (l *local[V]) watch(key string) ticket {
	s := l.lock(key)
	defer s.mu.Unlock()
	a := s.active[key]
	if a == nil {
		a = &activity{stripe: s, key: key}
		s.active[key] = a
	}
	a.tickets++
	return ticket{a, a.changes, a.writes}
}

// fill stores a copy of v, unless t is void. The request that got v was sent
// after t was taken and after asked, and the entry then had ttl left.
func (l *local[V]) fill(t ticket, v V, asked time.Time, ttl time.Duration) {
	a := t.on
	a.stripe.mu.Lock()
	defer a.stripe.mu.Unlock()
	if a.changes != t.changes || a.writers > 0 {
		return
	}
	// The copy's life starts when copies reads its clock, a little after this
	// reading. Giving up 1% covers that gap, and a server whose clock runs fast.
	// The last check is for when the gap was longer still.
	ttl = min(ttl, l.maxAge)
	life := ttl - time.Since(asked)
	life -= life / 100
	if life <= 0 || l.copies.SetWithTTL(a.key, v, life) != nil || ttl-time.Since(asked) < life {
		l.copies.Delete(a.key)
	}
}

// drop records that key may have changed in Redis.
func (l *local[V]) drop(key string) {
	s := l.lock(key)
	defer s.mu.Unlock()
	if a := s.active[key]; a != nil {
		a.change()
	}
	l.copies.Delete(key)
}

// dropAll records that any key may have changed, by an own write or otherwise.
// Tickets go first: a fill that beats the loop is then removed by Clear.
func (l *local[V]) dropAll(own bool) {
	for i := range l.stripes {
		s := &l.stripes[i]
		s.mu.Lock()
		for _, a := range s.active {
			a.change()
			if own {
				a.writes++
			}
		}
		s.mu.Unlock()
	}
	l.copies.Clear()
}

// beginWrite drops key's copy, and admits no other until end is called. One
// reader could otherwise get the new value from Redis, and a later one the old
// value from here.
func (l *local[V]) beginWrite(key string) (end func()) {
	t := l.watch(key)
	l.addWriter(t.on, +1)
	return func() {
		l.addWriter(t.on, -1)
		t.release()
	}
}

func (l *local[V]) addWriter(a *activity, n int) {
	a.stripe.mu.Lock()
	defer a.stripe.mu.Unlock()
	a.writers += n
	a.writes++
	a.change()
	l.copies.Delete(a.key)
}

// change voids the tickets that are out. The caller holds the stripe's lock.
func (a *activity) change() {
	a.changes++
	if a.changed != nil {
		close(a.changed)
		a.changed = nil
	}
}

func (t ticket) release() {
	a := t.on
	a.stripe.mu.Lock()
	defer a.stripe.mu.Unlock()
	if a.tickets--; a.tickets == 0 {
		delete(a.stripe.active, a.key)
	}
}

// written reports whether this cache has tried to write the key since t.
func (t ticket) written() bool {
	t.on.stripe.mu.Lock()
	defer t.on.stripe.mu.Unlock()
	return t.on.writes != t.writes
}

// void returns a channel that is closed once t is void.
func (t ticket) void() <-chan struct{} {
	a := t.on
	a.stripe.mu.Lock()
	defer a.stripe.mu.Unlock()
	if a.changes != t.changes {
		closed := make(chan struct{})
		close(closed)
		return closed
	}
	if a.changed == nil {
		a.changed = make(chan struct{})
	}
	return a.changed
}
