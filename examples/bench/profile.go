package main

import (
	"errors"
	"fmt"
	"os"
	"runtime/pprof"
	"slices"
)

// profileRaces profiles our side of each race, in this process, for long enough
// that setting up hardly shows.
func (b *bench) profileRaces(races []race) (err error) {
	races = slices.DeleteFunc(races, func(r race) bool { return !r.compares() })
	if len(races) == 0 {
		return errors.New("-cpuprofile needs -only to match a speed row of a Larder cache")
	}
	f, err := os.Create(b.profile)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, f.Close()) }()
	if err := pprof.StartCPUProfile(f); err != nil {
		return err
	}
	defer pprof.StopCPUProfile()
	for _, r := range races {
		t := b.speedTurn(r, r.ours, 0)
		t.Laps = 100
		if r.workload.resident() {
			t.Laps = 500
		}
		res, err := t.play(func() {})
		if err != nil {
			return fmt.Errorf("%v: %w", r, err)
		}
		b.printf("%v: %s ns\n", r, timeCell(res.Timings[r.workload], false))
	}
	return nil
}
