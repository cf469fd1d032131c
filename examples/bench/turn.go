package main

import (
	"encoding/json"
	"fmt"
	"io"
	"os"
	"os/exec"
	"time"
)

// A turn is one measurement of one entrant, on a new cache.
type turn struct {
	Kind      turnKind
	Entrant   entrant
	Keys      string
	Capacity  int
	Workloads []workload
	Limit     time.Duration // for each workload
	Repeat    bool          // take the whole of Limit, even if requests must be repeated
	Seed      uint64        // the same seed gives every entrant the same requests
}

type turnKind string

const (
	speedTurn     turnKind = "speed"
	footprintTurn turnKind = "footprint"
	growthTurn    turnKind = "growth"
)

// A result holds what a turn of its kind measures.
type result struct {
	Timings   map[workload]timing
	Footprint footprint

	Collection  time.Duration // of garbage, with the cache full
	SlowestFill time.Duration
}

// play takes the turn in this process.
func (t turn) play() (r result, err error) {
	if t.Keys == stringKeys {
		r, err = playWith[string](t)
	} else {
		r, err = playWith[uint64](t)
	}
	if err != nil {
		err = fmt.Errorf("%v: %w", t.Entrant, err)
	}
	return r, err
}

func playWith[K key](t turn) (r result, err error) {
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
	r.Timings = make(map[workload]timing)
	for _, w := range t.Workloads {
		if r.Timings[w], err = s.measure(w, t.Limit, t.Repeat); err != nil {
			return r, err
		}
	}
	return r, nil
}

// turnVariable holds, as JSON, the turn that a process was started to take.
const turnVariable = "LARDER_BENCH_TURN"

// playApart takes the turn in a process of its own. Some peers start goroutines
// that cannot be stopped, and that keep a whole cache alive for the collector
// to walk; in one process, every later entrant would pay for them.
func (t turn) playApart() (r result, err error) {
	self, err := os.Executable()
	if err != nil {
		return r, err
	}
	spec, err := json.Marshal(t)
	if err != nil {
		return r, err
	}
	cmd := exec.Command(self)
	cmd.Env = append(os.Environ(), turnVariable+"="+string(spec))
	cmd.Stderr = os.Stderr
	out, err := cmd.Output()
	if err != nil {
		return r, fmt.Errorf("the turn of %v: %w", t.Entrant, err)
	}
	err = json.Unmarshal(out, &r)
	return r, err
}

// serveTurn is the other end of playApart.
func serveTurn(spec string, out io.Writer) error {
	var t turn
	if err := json.Unmarshal([]byte(spec), &t); err != nil {
		return fmt.Errorf("%s: %w", turnVariable, err)
	}
	r, err := t.play()
	if err != nil {
		return err
	}
	return json.NewEncoder(out).Encode(r)
}
