package memory

import "fmt"

// CheckInvariants verifies what the comments in store and limit promise.
func (c *Cache[K, V]) CheckInvariants() (err error) {
	c.withAllLocks(func() { err = c.checkInvariants() })
	return err
}

func (c *Cache[K, V]) checkInvariants() error {
	limit, total := c.limit.lruSize+c.limit.capacity, 0
	slots := map[uint32]bool{}
	for i := range c.stores {
		s := &c.stores[i]
		nodes, failures := 0, 0
		for n := range s.table.Nodes() {
			if home, h := c.locate(n.Key); home != s || s.table.Find(n.Key, h) != n {
				return fmt.Errorf("%v is in store %d, but its hash does not lead to it", n.Key, i)
			}
			if limit != 0 {
				if n.Slot == 0 || slots[n.Slot] {
					return fmt.Errorf("%v has slot %d, which is not its own", n.Key, n.Slot)
				}
				slots[n.Slot] = true
			}
			if failed(n) != (s.failures[n.Key] != nil) {
				return fmt.Errorf("the node of %v and its cached error disagree", n.Key)
			}
			if nodes++; failed(n) {
				failures++
			}
		}
		switch {
		case nodes != s.table.Len() || failures != len(s.failures):
			return fmt.Errorf("store %d has %d of %d nodes and %d of %d errors", i, nodes, s.table.Len(), failures, len(s.failures))
		case failures == 0 && s.failures != nil:
			return fmt.Errorf("store %d keeps its room for errors, but has none", i)
		case len(s.removed) != 0:
			return fmt.Errorf("store %d has %d removals that have not been reported", i, len(s.removed))
		}
		total += nodes
	}

	switch {
	case limit != 0 && total > limit:
		return fmt.Errorf("%d entries exceed the limit, %d", total, limit)
	case (limit == 0) != (c.mode.Load() == unlimited):
		return fmt.Errorf("the limit is %d in mode %d", limit, c.mode.Load())
	case c.closed && total != 0:
		return fmt.Errorf("a closed cache has %d entries", total)
	}
	return nil
}

// Resident reports whether key takes up room, even as an expired value or an error.
func (c *Cache[K, V]) Resident(key K) bool {
	s, h := c.locate(key)
	return s.table.Find(key, h) != nil
}
