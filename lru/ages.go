package lru

import (
	"slices"
	"time"

	"github.com/larder-go/larder/internal/clock"
	"github.com/larder-go/larder/internal/list"
)

// An age is an entry's lifetime. The zero age never ends.
type age struct {
	start clock.Time
	ttl   time.Duration
}

// deadline is the last instant at which the entry is fresh.
func (a age) deadline() clock.Time {
	if a.ttl == 0 {
		return clock.Never
	}
	return a.start.Add(a.ttl)
}

// finite maps Forever to 0, the one spelling of "no TTL" inside this package.
func finite(ttl time.Duration) time.Duration {
	if ttl == Forever {
		return 0
	}
	return ttl
}

// ages holds an age for each slot, in as little memory as it can, since a hit
// must read it. An age that outlasts the clock's 292 years is kept as none.
type ages struct {
	usual time.Duration // the cache's default TTL
	// deadlines is nil until a slot has one. Each is stored XOR Never, so that a
	// new slot has none.
	deadlines []clock.Time
	ttls      []time.Duration // nil while every TTL is the usual one
}

func (t *ages) used() bool { return t.deadlines != nil }

// grow makes room for every slot below n.
func (t *ages) grow(n int) {
	t.deadlines = list.Extend(t.deadlines, n)
	if t.ttls != nil {
		t.ttls = list.Extend(t.ttls, n)
	}
}

func (t *ages) deadline(i uint32) clock.Time {
	if !t.used() {
		return clock.Never
	}
	return t.deadlines[i] ^ clock.Never
}

func (t *ages) get(i uint32) age {
	deadline, ttl := t.deadline(i), t.usual
	if deadline == clock.Never {
		return age{}
	}
	if t.ttls != nil {
		ttl = t.ttls[i]
	}
	return age{deadline - clock.Time(ttl), ttl}
}

// set needs room for i.
func (t *ages) set(i uint32, a age) {
	t.deadlines[i] = a.deadline() ^ clock.Never
	if t.ttls == nil {
		if a.ttl == t.usual || a.ttl == 0 {
			return
		}
		t.ttls = slices.Repeat([]time.Duration{t.usual}, len(t.deadlines))
	}
	t.ttls[i] = a.ttl
}
