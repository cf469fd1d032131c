// Package expiry orders the slots of a cache by deadline.
package expiry

import (
	"cmp"
	"slices"

	"github.com/larder-go/larder/internal/clock"
	"github.com/larder-go/larder/internal/list"
)

// Batch is how many entries a sweep removes for each hold of a cache's lock.
const Batch = 256

// A Queue orders slots by deadline, and equal deadlines by when they were set.
// The zero Queue is empty and has room for none. Its owner does the locking.
//
// Under one TTL, deadlines arrive in order and are appended to a list in O(1).
// One that arrives out of order goes to a heap instead, in O(log n). The front
// of the queue is the earlier of their two fronts.
type Queue struct {
	items []item
	run   list.List // sorted
	heap  []uint32  // a binary min-heap of slots
	sets  uint64
}

type item struct {
	deadline clock.Time
	seq      uint64 // the value of sets when the deadline was set; 0 if not queued
	heapPos  uint32 // one more than the index in heap; 0 if not there
}

// Grow makes room for every slot below n.
func (q *Queue) Grow(n int) {
	q.items = list.Extend(q.items, n)
	q.run.Grow(n)
}

// Cap returns the first slot that there is no room for.
func (q *Queue) Cap() int { return len(q.items) }

// Deadline returns the deadline of i, which must be queued.
func (q *Queue) Deadline(i uint32) clock.Time { return q.items[i].deadline }

// Set queues i, or moves it, behind all slots with the same deadline.
func (q *Queue) Set(i uint32, deadline clock.Time) {
	q.Remove(i)
	q.sets++
	q.items[i] = item{deadline: deadline, seq: q.sets}
	if back := q.run.Back(); back == 0 || q.items[back].deadline <= deadline {
		q.run.PushBack(i)
		return
	}
	q.heap = append(q.heap, i)
	q.sift(len(q.heap)-1, i)
}

// Remove takes i off the queue, if it is there.
func (q *Queue) Remove(i uint32) {
	it := &q.items[i]
	switch {
	case it.heapPos != 0:
		n := len(q.heap) - 1
		last := q.heap[n]
		q.heap = q.heap[:n]
		if last != i {
			q.sift(int(it.heapPos-1), last)
		}
	case it.seq != 0:
		q.run.Remove(i)
	}
	*it = item{}
}

// Front returns the first slot and its deadline, or 0 and Never.
func (q *Queue) Front() (uint32, clock.Time) {
	i := q.run.Front()
	if len(q.heap) > 0 && (i == 0 || q.compare(q.heap[0], i) < 0) {
		i = q.heap[0]
	}
	if i == 0 {
		return 0, clock.Never
	}
	return i, q.items[i].deadline
}

// Sorted returns every queued slot, in order.
func (q *Queue) Sorted() []uint32 {
	rest := slices.Clone(q.heap)
	slices.SortFunc(rest, q.compare)
	var all []uint32
	for i := range q.run.All {
		for len(rest) > 0 && q.compare(rest[0], i) < 0 {
			all, rest = append(all, rest[0]), rest[1:]
		}
		all = append(all, i)
	}
	return append(all, rest...)
}

func (q *Queue) compare(i, j uint32) int {
	a, b := &q.items[i], &q.items[j]
	if a.deadline != b.deadline {
		return cmp.Compare(a.deadline, b.deadline)
	}
	return cmp.Compare(a.seq, b.seq)
}

// sift moves the hole at heap[pos] up or down to where slot i belongs, and
// fills it. (container/heap would allocate on every push.)
func (q *Queue) sift(pos int, i uint32) {
	for pos > 0 && q.compare(i, q.heap[(pos-1)/2]) < 0 {
		q.place(pos, q.heap[(pos-1)/2])
		pos = (pos - 1) / 2
	}
	for child := 2*pos + 1; child < len(q.heap); child = 2*pos + 1 {
		if child+1 < len(q.heap) && q.compare(q.heap[child+1], q.heap[child]) < 0 {
			child++
		}
		if q.compare(i, q.heap[child]) < 0 {
			break
		}
		q.place(pos, q.heap[child])
		pos = child
	}
	q.place(pos, i)
}

func (q *Queue) place(pos int, i uint32) {
	q.heap[pos] = i
	q.items[i].heapPos = uint32(pos + 1)
}
