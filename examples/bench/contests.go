package main

import "time"

// A contest is one table of speeds.
type contest struct {
	name, title, note string

	ours   entrant   // absent from the floor
	peers  []entrant // ours is compared with the fastest of them
	others []entrant // shown, but not compared
	target float64   // for the geometric mean of the ratios, or 0

	workloads  []workload
	stringOnly bool
}

// leastRatio is the target for each row of a contest that has a target.
const leastRatio = 0.95

// Nothing expires during a turn: the tables show what keeping time costs.
var (
	plain     = options{}
	exact     = options{TTL: time.Hour}
	coarse    = options{TTL: time.Hour, Resolution: time.Millisecond}
	checked   = options{TTL: time.Hour, CheckAge: true}
	noLock    = options{NoLock: true}
	sharded   = options{Sharded: true}
	unbounded = options{Unbounded: true}
	bare      = options{Unbounded: true, NoLock: true}
)

var (
	serialWorkloads   = []workload{hit, mixed, churn}
	residentWorkloads = []workload{hit, reads, overwrites}
	allWorkloads      = []workload{hit, reads, overwrites, mixed, churn}
)

var contests = []*contest{{
	name: "lru", title: "`lru`", target: 1.4,
	note: "phuslu has one shard and freelru is the synced kind, so all are exact LRUs behind one lock. " +
		"freelru 2x has the larger table that its README offers for speed.",
	ours:      entrant{"lru", plain},
	peers:     []entrant{{"phuslu", plain}, {"freelru", plain}, {"freelru", options{Roomy: true}}, {"hashicorp", plain}},
	workloads: serialWorkloads,
}, {
	name: "lru-ttl", title: "`lru` with TTL and a 1 ms `TTLResolution`", target: 1.3,
	note:      "phuslu's clock counts whole seconds. The other two peers read the clock on every call.",
	ours:      entrant{"lru", coarse},
	peers:     []entrant{{"phuslu", exact}, {"freelru", exact}, {"hashicorp", exact}},
	workloads: serialWorkloads,
}, {
	name: "lru-exact", title: "`lru` with TTL, exact", target: 1.5,
	ours:      entrant{"lru", exact},
	peers:     []entrant{{"freelru", exact}, {"freelru", options{TTL: exact.TTL, Roomy: true}}, {"hashicorp", exact}},
	workloads: serialWorkloads,
}, {
	name: "ttlcache", title: "`ttlcache`", target: 3,
	note: "Both peers check an entry's age and update its recency on a hit. `ttlcache` keeps no recency, " +
		"and leaves expiry to its timer unless `CheckAgeOnGet` is set.",
	ours:      entrant{"ttlcache", exact},
	peers:     []entrant{{"jellydator", exact}, {"hashicorp", exact}},
	others:    []entrant{{"ttlcache", checked}},
	workloads: serialWorkloads,
}, {
	name: "lrumap", title: "`lrumap` with `MaxAge`", target: 1.8,
	note:      "Both peers check an entry's age on a hit. `lrumap` does so only with `CheckAgeOnGet`.",
	ours:      entrant{"lrumap", exact},
	peers:     []entrant{{"jellydator", exact}, {"hashicorp", exact}},
	others:    []entrant{{"lrumap", checked}},
	workloads: serialWorkloads,
}, {
	name: "memory", title: "`memory` with `Capacity`", target: 2,
	note: "The peers do their upkeep on other goroutines, so with one caller they have the other cores for nothing. " +
		"ristretto drops a new key when its write buffer is full. Here such a Set waits and is repeated; " +
		"the dropping column counts it as done.",
	ours:      entrant{"memory", plain},
	peers:     []entrant{{"otter", plain}, {"theine", plain}, {"ristretto", plain}},
	others:    []entrant{{"ristretto", options{DropSets: true}}},
	workloads: allWorkloads,
}, {
	name: "lru-nolock", title: "`lru` with `NoLock`",
	ours:      entrant{"lru", noLock},
	peers:     []entrant{{"freelru", noLock}, {"freelru", options{NoLock: true, Roomy: true}}},
	workloads: serialWorkloads,
}, {
	name: "memory-ttl", title: "`memory` with TTL and a 1 ms `TTLResolution`",
	note:      "otter has its `CoarseClock`, at the same resolution.",
	ours:      entrant{"memory", coarse},
	peers:     []entrant{{"otter", coarse}},
	workloads: allWorkloads,
}, {
	name: "memory-exact", title: "`memory` with TTL, exact",
	ours:      entrant{"memory", exact},
	peers:     []entrant{{"otter", exact}},
	workloads: allWorkloads,
}, {
	name: "memory-sharded", title: "`memory` beside sharded LRUs",
	note:      "Each peer has its default number of shards, and evicts from a full shard even if others have room.",
	ours:      entrant{"memory", plain},
	peers:     []entrant{{"phuslu", sharded}, {"freelru", sharded}},
	workloads: allWorkloads,
}, {
	name: "memory-unbounded", title: "`memory` without a limit",
	note:      "go-cache takes only string keys.",
	ours:      entrant{"memory", unbounded},
	peers:     []entrant{{"go-cache", unbounded}},
	workloads: residentWorkloads, stringOnly: true,
}, {
	name: "floor", title: "The floor",
	note:      "Neither evicts, and the built-in map cannot take writes from several goroutines.",
	others:    []entrant{{"map", bare}, {"xsync.Map", unbounded}},
	workloads: residentWorkloads,
}}

// entrants returns the columns of c's table: ours, the peers, the others.
func (c *contest) entrants() []entrant {
	var list []entrant
	if c.compares() {
		list = append(append(list, c.ours), c.peers...)
	}
	return append(list, c.others...)
}

func (c *contest) compares() bool { return len(c.peers) > 0 }
