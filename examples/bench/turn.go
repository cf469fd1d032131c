package main

import (
	"fmt"
	"time"
)

// A turn is one measurement of one entrant, on a new cache.
type turn struct {
	Kind      turnKind
	Entrant   entrant
	Keys      string
	Capacity  int
	Workloads []workload
	Laps      int    // of each workload
	Seed      uint64 // the same seed gives every entrant the same requests
}

type turnKind string

const (
	speedTurn     turnKind = "speed"
	footprintTurn turnKind = "footprint"
	growthTurn    turnKind = "growth"
)

// A result holds what a turn of its kind measures.
type result struct {
	Timings   map[workload][]timing
	Footprint footprint

	Collection                   time.Duration // of garbage, with the cache full
	SlowestFill, SlowestEviction time.Duration
}

// play takes the turn in this process. It calls pause before each lap, and
// after the last.
func (t turn) play(pause func()) (r result, err error) {
	if t.Keys == stringKeys {
		r, err = playWith[string](t, pause)
	} else {
		r, err = playWith[uint64](t, pause)
	}
	if err != nil {
		err = fmt.Errorf("%v: %w", t.Entrant, err)
	}
	return r, err
}

func playWith[K key](t turn, pause func()) (r result, err error) {
	if t.Kind == footprintTurn {
		r.Footprint, err = measureFootprint[K](t)
		return r, err
	}
	s, err := newSubject[K](t)
	if err != nil {
		return r, err
	}
	defer s.close()

	if t.Kind == growthTurn {
		r.SlowestFill = s.slowest(churn, s.filling())
		s.settle()
		r.Collection = collectionTime()
	} else {
		s.fill(s.filling())
	}
	r.Timings = make(map[workload][]timing)
	for _, w := range t.Workloads {
		c, err := s.newCourse(w, t.Laps)
		if err != nil {
			return r, err
		}
		r.SlowestEviction = max(r.SlowestEviction, c.slowest)
		for n := range t.Laps {
			pause()
			lap, err := c.run(n)
			if err != nil {
				return r, err
			}
			r.Timings[w] = append(r.Timings[w], lap)
		}
	}
	pause()
	return r, nil
}
