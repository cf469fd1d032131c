package lrumap

import (
	"fmt"

	"github.com/larder-go/larder/internal/api"
)

// CurrentSize returns the total size of the entries. It does not reap.
func (m *Map[K, V]) CurrentSize() int {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.size
}

// SizeOf returns the size that key's value was stored with. It does not reap.
func (m *Map[K, V]) SizeOf(key K) (int, bool) {
	e, ok := m.visit(key, false)
	return e.size, ok
}

// Fits reports whether value would fit in the map if it were empty.
func (m *Map[K, V]) Fits(value V) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	_, err := m.sizeFor(value)
	return err == nil
}

// WouldCauseEviction reports whether value fits, but not beside the present
// entries. It does not reap.
func (m *Map[K, V]) WouldCauseEviction(value V) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	size, err := m.sizeFor(value)
	return err == nil && m.size > m.limit()-size
}

// sizeFor returns the size of value, or why it cannot be stored.
func (m *Map[K, V]) sizeFor(value V) (int, error) {
	if m.opts.CalcSize == nil {
		return 1, nil
	}
	switch size := m.opts.CalcSize(value); {
	case size < 0:
		return 0, fmt.Errorf("%w: CalcSize returned %d, which is negative", ErrInvalidSize, size)
	case size > m.limit():
		return 0, api.TooLarge(size, "MaxSize", m.limit())
	default:
		return size, nil
	}
}

// makeRoom evicts until size more would fit.
func (m *Map[K, V]) makeRoom(size int) {
	for m.size > m.limit()-size {
		m.stats.Evictions++
		m.drop(m.byUse.Front(), m.opts.OnEvict)
	}
}
