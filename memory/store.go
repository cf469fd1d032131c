package memory

import (
	"sync"
	"sync/atomic"

	"github.com/larder-go/larder/internal/api"
	"github.com/larder-go/larder/internal/clock"
	"github.com/larder-go/larder/internal/load"
	"github.com/larder-go/larder/internal/notify"
	"github.com/larder-go/larder/memory/internal/shard"
)

type node[K comparable, V any] = shard.Node[K, V]

// A store holds the keys that hash to it. Readers use table without mu.
type store[K comparable, V any] struct {
	table shard.Table[K, V]

	mu         sync.Mutex
	holdsLimit bool        // whoever holds mu holds the limit's lock too
	failures   map[K]error // has a key exactly when its node is failed
	loads      load.Group[K, V]
	removed    []notify.Removal[K, V] // for unlock to report
	stats      Stats                  // of removals

	hits, misses atomic.Uint64
	_            [cacheLine]byte
}

// A node that stands for a cached error is failed, and holds the complement of
// its deadline. That is negative, so the one test of a hit, for expiry, stops it
// too, and no node pays for a flag.

func failed[K comparable, V any](n *node[K, V]) bool { return n.Deadline < 0 }

func deadline[K comparable, V any](n *node[K, V]) clock.Time { return max(n.Deadline, ^n.Deadline) }

// A key's hash has the index of its store in the top bits.
const (
	storeShift = 48
	maxStores  = 1 << (64 - storeShift)
)

// locate returns the store of key, and its hash.
func (c *Cache[K, V]) locate(key K) (*store[K, V], uint64) {
	h := c.hasher.Hash(key)
	i := storeIndex(h, len(c.stores))
	if c.pickStore != nil {
		i = int(uint(c.pickStore(key, len(c.stores))) % uint(len(c.stores)))
	}
	return &c.stores[i], inStore(h, i)
}

func storeIndex(h uint64, stores int) int { return int(h >> 32 * uint64(stores) >> 32) }

func inStore(h uint64, i int) uint64 { return h&(1<<storeShift-1) | uint64(i)<<storeShift }

func (s *store[K, V]) len() int { return s.table.Len() - len(s.failures) }

// retire accounts for n, which is leaving s. If report is not nil, it is where
// the value is queued for OnRemove.
func (s *store[K, V]) retire(n *node[K, V], reason Reason, report *[]notify.Removal[K, V]) {
	if failed(n) {
		if delete(s.failures, n.Key); len(s.failures) == 0 {
			s.failures = nil
		}
		return
	}
	api.CountRemoval(&s.stats, reason)
	if report != nil {
		*report = append(*report, notify.Removal[K, V]{Key: n.Key, Value: n.Value, Reason: reason})
	}
}
