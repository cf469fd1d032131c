package ttlcache

import (
	"fmt"

	"github.com/larder-go/larder/internal/clock"
)

// CheckInvariants verifies what the comment in Cache promises.
func (c *Cache[K, V]) CheckInvariants() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	slots := c.queue.Sorted()
	_, soonest := c.queue.Front()
	previous := soonest
	for _, i := range slots {
		key, deadline := c.table.Key(i), c.queue.Deadline(i)
		switch {
		case c.table.Find(key, c.table.Hash(key)) != i:
			return fmt.Errorf("slot %d is on the queue, but the index does not lead %v to it", i, key)
		case deadline < previous:
			return fmt.Errorf("%v is due at %d, but queued behind %d", key, deadline, previous)
		case c.loads.Join(key) != nil:
			return fmt.Errorf("%v has both a value and a load to join", key)
		}
		previous = deadline
	}

	switch aim := c.timer.At(); {
	case len(slots) != c.table.Len():
		return fmt.Errorf("the queue has %d of %d slots", len(slots), c.table.Len())
	case c.max != 0 && len(slots) > c.max:
		return fmt.Errorf("%d entries exceed Max, %d", len(slots), c.max)
	case c.cancelled && aim != clock.Never || !c.cancelled && aim > soonest:
		return fmt.Errorf("the timer is aimed at %d; an entry is due at %d, and cancelled is %t", aim, soonest, c.cancelled)
	case len(c.removed) != 0:
		return fmt.Errorf("%d removals have not been reported", len(c.removed))
	case c.closed && len(slots) != 0:
		return fmt.Errorf("a closed cache has %d entries", len(slots))
	}
	return nil
}
