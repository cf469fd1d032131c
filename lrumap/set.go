package lrumap

import (
	"cmp"

	"github.com/larder-go/larder/internal/api"
	"github.com/larder-go/larder/internal/clock"
)

// Set reaps, stores value under key as the most recently used entry, and evicts
// the least recent ones to make room. A value larger than MaxSize gives
// [ErrTooLarge]. After any error the key's old value stays.
func (m *Map[K, V]) Set(key K, value V) error {
	if err := api.CheckKey(key); err != nil {
		return err
	}
	m.mu.Lock()
	defer m.unlock()
	if m.closed {
		return ErrClosed
	}
	return m.store(key, value, Store, m.reapNow())
}

// store is Set, after the reaping. With Update, a present entry keeps its age.
func (m *Map[K, V]) store(key K, value V, op Op, now clock.Time) error {
	size, err := m.sizeFor(value)
	if err != nil {
		return err
	}

	i := m.slots[key]
	if i == 0 {
		m.loads.Supersede(key)
		m.makeRoom(size)
		i, op = m.link(key), Store
	}
	m.use(i)
	e := &m.entries[i]
	m.size -= e.size
	m.makeRoom(size) // stops short of i, since it fits by itself
	m.size += size
	e.value, e.size, e.written = value, size, m.ticks
	if op != Update {
		m.stamp(i, now)
	}
	return nil
}

// Compute reaps, and then reads and changes key in one step. It gives f the
// value, if there is one, and does as f's [Op] says. It returns the value that
// the map then holds, if any, and fails as [Map.Set] does.
//
// f runs with the map locked, so it must be quick and must not use the map.
// old is the stored value itself, not a copy.
func (m *Map[K, V]) Compute(key K, f func(old V, found bool) (V, Op)) (held V, ok bool, err error) {
	var none V
	m.mu.Lock()
	defer m.unlock()
	if err := cmp.Or(api.CheckKey(key), m.checkOpen()); err != nil {
		return none, false, err
	}
	now := m.reapNow()
	i := m.slots[key]
	old, found := m.entries[i].value, i != 0

	switch value, op := f(old, found); op {
	case Keep:
		return old, found, nil
	case Remove:
		m.delete(key)
		return none, false, nil
	case Store, Update:
		if err := m.store(key, value, op, now); err != nil {
			return old, found, err
		}
		return value, true, nil
	default:
		return old, found, api.InvalidOp(op)
	}
}
