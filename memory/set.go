package memory

import (
	"cmp"
	"time"

	"github.com/larder-go/larder/internal/api"
	"github.com/larder-go/larder/internal/clock"
	"github.com/larder-go/larder/memory/internal/policy"
)

// Set stores value under key with the default TTL, and evicts other entries to
// keep within a limit. A value that weighs more than Capacity gives
// [ErrTooLarge]. An error changes nothing.
func (c *Cache[K, V]) Set(key K, value V) error { return c.set(key, value, 0) }

// SetWithTTL is [Cache.Set] with a TTL for this entry. 0 and [Forever] mean none.
func (c *Cache[K, V]) SetWithTTL(key K, value V, ttl time.Duration) error {
	if err := api.CheckTTL(ttl); err != nil {
		return err
	}
	return c.set(key, value, cmp.Or(ttl, Forever))
}

func (c *Cache[K, V]) set(key K, value V, ttl time.Duration) error {
	s, h := c.locate(key)
	if err := api.CheckKey(key); err != nil {
		return err
	}
	w, err := c.prepare(s, h, key, c.copy(value), ttl)
	if err != nil {
		return err
	}
	return c.commit(w)
}

// A write is a valid entry on its way in.
type write[K comparable, V any] struct {
	store  *store[K, V]
	hash   uint64
	node   *node[K, V]
	weight int
	now    clock.Time // the reading behind the node's deadline, or unread
}

const unread clock.Time = -1

func (w write[K, V]) entry() policy.Entry {
	return policy.Entry{Hash: w.hash, Weight: w.weight, Deadline: deadline(w.node)}
}

// prepare makes a write of a value that the cache already owns. A ttl of 0 is
// the default.
func (c *Cache[K, V]) prepare(s *store[K, V], h uint64, key K, value V, ttl time.Duration) (w write[K, V], err error) {
	w = write[K, V]{store: s, hash: h, node: &node[K, V]{Key: key, Value: value}, weight: 1}
	if c.weigh != nil {
		w.weight, err = c.weightOf(key, value)
	}
	w.now, w.node.Deadline = c.lifetime(ttl)
	return w, err
}

// lifetime returns the deadline for a ttl that starts now, where 0 is the default.
func (c *Cache[K, V]) lifetime(ttl time.Duration) (now, deadline clock.Time) {
	if ttl == 0 {
		ttl = c.DefaultTTL()
	}
	if ttl == 0 || ttl == Forever {
		return unread, clock.Never
	}
	now = c.clock.Now()
	return now, now.Add(ttl)
}

func (c *Cache[K, V]) commit(w write[K, V]) error {
	old := c.lockKey(w.store, w.node.Key, w.hash)
	defer c.unlock(w.store)
	return c.put(w, old)
}

// put stores w in the place of old, which may be nil. An error changes nothing.
func (c *Cache[K, V]) put(w write[K, V], old *node[K, V]) error {
	s, n, l := w.store, w.node, &c.limit
	if c.closed {
		return ErrClosed
	}
	// With no limit, or for an overwrite that it need not hear of, there is no
	// policy to tell.
	tell := s.holdsLimit && l.policy != nil
	if tell {
		if err := checkFit(w.weight, l.capacity); err != nil {
			return err
		}
		l.held, l.report, l.now = s, c.reportTo(s), w.now
	}

	if old == nil {
		if tell {
			n.Slot = l.policy.Add(w.entry(), w.now)
			n.Uses.Store(c.epoch.New())
		}
		s.table.Insert(n, w.hash)
	} else {
		c.retireOverwritten(w, old)
		n.Key, n.Slot = old.Key, old.Slot // readers already have that key's bytes at hand
		n.Uses.Store(c.epoch.After(old.Uses.Load()))
		if tell {
			l.policy.Use(n.Slot, w.weight)
		}
		s.table.Replace(old, n, w.hash)
	}
	s.loads.Supersede(n.Key)
	return nil
}

func (c *Cache[K, V]) retireOverwritten(w write[K, V], old *node[K, V]) {
	if w.now == unread && old.Deadline != clock.Never {
		w.now = c.clock.Now()
	}
	switch {
	case failed(old) || w.now > old.Deadline:
		w.store.retire(old, ReasonStale, c.reportTo(w.store))
	case c.onRemove != nil && (failed(w.node) || !c.same(old.Value, w.node.Value)):
		w.store.retire(old, ReasonSet, c.reportTo(w.store))
	}
}

func (c *Cache[K, V]) checkOpen() error {
	if c.closed {
		return ErrClosed
	}
	return nil
}

// Compute reads and changes key in one step. It gives f the value, if there is
// one that has not expired, and does as f's [Op] says. It returns the value that
// the cache then holds, if any, and fails as [Cache.Set] does.
//
// f runs with the key's store locked, and under a limit with the whole cache
// locked against inserts. It must be quick and must not use the cache. With clones
// on, old is a copy that f may change.
func (c *Cache[K, V]) Compute(key K, f func(old V, found bool) (V, Op)) (held V, ok bool, err error) {
	return c.ComputeWith(key, f)
}

// ComputeWith is [Cache.Compute] with one override: [TTL].
func (c *Cache[K, V]) ComputeWith(key K, f func(old V, found bool) (V, Op), overrides ...Override) (value V, ok bool, err error) {
	held, err := c.compute(key, f, overrides)
	if held == nil {
		return value, false, err
	}
	return c.copy(held.Value), true, err
}

// compute returns the live node that key then has, or nil.
func (c *Cache[K, V]) compute(key K, f func(V, bool) (V, Op), overrides []Override) (found *node[K, V], _ error) {
	s, h := c.locate(key)
	set, err := settingsOf(overrides)
	if err := cmp.Or(err, api.CheckKey(key)); err != nil {
		return nil, err
	}
	c.lock(s)
	defer c.unlock(s)
	if c.closed {
		return nil, ErrClosed
	}
	var value V
	old := s.table.Find(key, h)
	if old != nil && c.live(old) {
		found, value = old, c.copy(old.Value)
	}

	value, op := f(value, found != nil)
	switch op {
	case Keep:
		return found, nil
	case Remove:
		c.delete(s, key, h)
		return nil, nil
	case Store, Update:
	default:
		return found, api.InvalidOp(op)
	}
	w, err := c.prepare(s, h, key, c.copy(value), set.ttl)
	if err != nil {
		return found, err
	}
	if found != nil {
		w.now = 0 // what f was shown did not expire while f ran
		if op == Update {
			w.node.Deadline = found.Deadline
		}
	}
	if err := c.put(w, old); err != nil {
		return found, err
	}
	return w.node, nil
}
