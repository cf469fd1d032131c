package memory

import (
	"cmp"
	"sync/atomic"

	"github.com/larder-go/larder/internal/clock"
	"github.com/larder-go/larder/internal/hash"
	"github.com/larder-go/larder/internal/notify"
	"github.com/larder-go/larder/memory/internal/clone"
	"github.com/larder-go/larder/memory/internal/policy"
)

// A Cache holds values by key. Make one with [New]. It is safe for concurrent use.
type Cache[K comparable, V any] struct {
	// Fixed by New.
	hasher      hash.Hasher[K]
	stores      []store[K, V]
	pickStore   func(K, int) int
	clock       *clock.Clock
	clone       func(V) V // nil if a V shares nothing
	weigh       func(K, V) int
	onRemove    func(K, V, Reason)
	same        func(a, b V) bool
	recordStats bool

	// Read by every call, and seldom written.
	mode       atomic.Uint32 // changes only under every lock
	epoch      policy.Epoch
	useClones  atomic.Bool
	defaultTTL atomic.Int64
	closed     bool // changes only under every lock

	_     [cacheLine]byte
	limit limit[K, V]

	checks            checks
	loads, loadErrors atomic.Uint64
}

const cacheLine = 64

// The compiler inlines the helpers of internal into a user's instantiation only if
// it has done so in this package. Without this line they would all be calls.
var _ = New[int, int]

// New returns an empty cache, or an error that matches [ErrInvalidOption].
func New[K comparable, V any](opts Options[K, V]) (*Cache[K, V], error) {
	if err := opts.validate(); err != nil {
		return nil, err
	}
	c := &Cache[K, V]{
		hasher:      hash.New[K](),
		stores:      make([]store[K, V], cmp.Or(opts.StoreHashSize, 16)),
		pickStore:   opts.StoreHashAlgorithm,
		clock:       clock.New(opts.Now, opts.TTLResolution),
		clone:       opts.Clone,
		weigh:       opts.Weigh,
		onRemove:    opts.OnRemove,
		same:        notify.Same[V](nil),
		recordStats: opts.RecordStats,
	}
	if c.clone == nil {
		c.clone = clone.For[V]()
	}
	for i := range c.stores {
		c.stores[i].table.Init(c.hasher.Hash)
	}
	c.limit.stores = c.stores
	c.installLimit(opts.LRUSize, opts.Capacity)
	c.SetUseClones(!opts.NoClones)
	c.SetDefaultTTL(opts.TTL)
	c.checks.timer = clock.NewTimer(c.clock, c, (*Cache[K, V]).intervalCheck)
	c.checks.interval = opts.CheckInterval
	c.StartIntervalCheck()
	return c, nil
}

// Len returns the number of entries, including expired ones not yet removed.
func (c *Cache[K, V]) Len() (n int) {
	c.eachStore(func(s *store[K, V]) { n += s.len() })
	return n
}

// StoreSizes returns the number of entries in each store, counted as by Len.
func (c *Cache[K, V]) StoreSizes() []int {
	sizes := make([]int, 0, len(c.stores))
	c.eachStore(func(s *store[K, V]) { sizes = append(sizes, s.len()) })
	return sizes
}

// Stats returns the cache's counters. Clear does not reset them.
func (c *Cache[K, V]) Stats() Stats {
	total := Stats{LoadErrors: c.loadErrors.Load(), Loads: c.loads.Load()}
	c.eachStore(func(s *store[K, V]) {
		total.Hits += s.hits.Load()
		total.Misses += s.misses.Load()
		total.Evictions += s.stats.Evictions
		total.Expirations += s.stats.Expirations
	})
	return total
}

// UseClones reports whether values are copied on their way in and out.
func (c *Cache[K, V]) UseClones() bool { return c.useClones.Load() }

// SetUseClones turns cloning on or off. A value that was stored or returned while
// it was off stays shared with that caller.
func (c *Cache[K, V]) SetUseClones(on bool) { c.useClones.Store(on) }

// copy is applied to each value that crosses between the cache and a caller.
func (c *Cache[K, V]) copy(value V) V {
	if c.clone != nil && c.useClones.Load() {
		return c.clone(value)
	}
	return value
}
