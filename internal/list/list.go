// Package list orders the entries of a cache without allocating per entry.
//
// A cache numbers its entries from 1, and keeps each of their properties in a
// slice indexed by that number, the slot. A List is one such property. It holds
// no pointers, so the garbage collector never scans it. Slot 0 means "none".
package list

// A List is a doubly linked list of slots. The zero List is empty and has room
// for none. Its owner does the locking, and knows which slots are on it.
type List struct {
	// links[0] closes the ring: its next is the front and its prev the back.
	links []link
}

type link struct{ prev, next uint32 }

// Grow makes room for every slot below n.
func (l *List) Grow(n int) { l.links = Extend(l.links, n) }

// Cap returns the first slot that there is no room for.
func (l *List) Cap() int { return len(l.links) }

// Front returns the first slot, or 0 if the list is empty.
func (l *List) Front() uint32 {
	if len(l.links) == 0 {
		return 0
	}
	return l.links[0].next
}

// Back returns the last slot, or 0 if the list is empty.
func (l *List) Back() uint32 {
	if len(l.links) == 0 {
		return 0
	}
	return l.links[0].prev
}

// Next returns the slot after i, or 0 if i is the last.
func (l *List) Next(i uint32) uint32 { return l.links[i].next }

// PushBack appends i, which must not be on the list.
func (l *List) PushBack(i uint32) { l.InsertBefore(i, 0) }

// InsertBefore puts i, which must not be on the list, in front of mark.
func (l *List) InsertBefore(i, mark uint32) {
	links := l.links
	prev := links[mark].prev
	links[i] = link{prev, mark}
	links[prev].next = i
	links[mark].prev = i
}

// Remove takes i off the list.
func (l *List) Remove(i uint32) {
	links := l.links
	at := links[i]
	links[at.prev].next = at.next
	links[at.next].prev = at.prev
}

// MoveToBack makes i, which must be on the list, its last slot.
func (l *List) MoveToBack(i uint32) {
	// Written out so that it inlines. A test for "already last" would be hard to
	// predict, and is not needed.
	links := l.links
	at := links[i]
	links[at.prev].next = at.next
	links[at.next].prev = at.prev
	back := links[0].prev
	links[i] = link{prev: back}
	links[back].next = i
	links[0].prev = i
}

// All yields the slots from front to back. The loop body may remove the slot
// that it was given.
func (l *List) All(yield func(uint32) bool) {
	for i := l.Front(); i != 0; {
		next := l.Next(i)
		if !yield(i) {
			return
		}
		i = next
	}
}
