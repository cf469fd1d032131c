package main

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
)

// turnVariable holds, as JSON, the turn that a process was started to take. The
// process writes paused before each lap, waits for a byte, and at last writes
// its result.
const (
	turnVariable = "LARDER_BENCH_TURN"
	paused       = '.'
)

// playApart takes each turn in a process of its own, and lets them run one lap
// at a time, in rotation. Some peers start goroutines that cannot be stopped,
// and that keep a whole cache alive for the collector to walk; in one process,
// every other entrant would pay for them.
func playApart(turns ...turn) ([]result, error) {
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	players := make([]*player, len(turns))
	for i, t := range turns {
		var err error
		if players[i], err = startPlayer(ctx, t); err != nil {
			return nil, err
		}
	}
	for _, p := range players {
		p.await()
	}
	for round, running := 0, true; running; round++ {
		running = false
		for i := range players {
			p := players[(round+i)%len(players)] // nobody always goes first
			if p.paused {
				_, _ = p.in.Write([]byte{paused}) // if it has died, Wait says so
				p.await()
				running = true
			}
		}
	}

	results := make([]result, len(turns))
	for i, p := range players {
		if err := errors.Join(json.NewDecoder(p.out).Decode(&results[i]), p.cmd.Wait()); err != nil {
			return nil, fmt.Errorf("the turn of %v: %w", turns[i].Entrant, err)
		}
	}
	return results, nil
}

// A player is the process that takes a turn.
type player struct {
	cmd    *exec.Cmd
	in     io.Writer
	out    *bufio.Reader
	paused bool
}

func startPlayer(ctx context.Context, t turn) (*player, error) {
	self, err := os.Executable()
	if err != nil {
		return nil, err
	}
	spec, err := json.Marshal(t)
	if err != nil {
		return nil, err
	}
	cmd := exec.CommandContext(ctx, self)
	cmd.Env, cmd.Stderr = append(os.Environ(), turnVariable+"="+string(spec)), os.Stderr
	in, err := cmd.StdinPipe()
	if err != nil {
		return nil, err
	}
	out, err := cmd.StdoutPipe()
	if err != nil {
		return nil, err
	}
	return &player{cmd: cmd, in: in, out: bufio.NewReader(out)}, cmd.Start()
}

// await returns when p has paused or ended.
func (p *player) await() {
	next, err := p.out.Peek(1)
	if p.paused = err == nil && next[0] == paused; p.paused {
		_, _ = p.out.Discard(1)
	}
}

// serveTurn is the other end of playApart.
func serveTurn(spec string, in io.Reader, out io.Writer) error {
	var t turn
	if err := json.Unmarshal([]byte(spec), &t); err != nil {
		return fmt.Errorf("%s: %w", turnVariable, err)
	}
	r, err := t.play(func() {
		// These fail only if the parent has gone, and then so does the last write.
		signal := []byte{paused}
		_, _ = out.Write(signal)
		_, _ = in.Read(signal)
	})
	if err != nil {
		return err
	}
	return json.NewEncoder(out).Encode(r)
}
