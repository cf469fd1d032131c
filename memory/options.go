package memory

import (
	"cmp"
	"time"

	"github.com/larder-go/larder/internal/api"
)

// Options configure a [Cache]. A zero field is not given.
type Options[K comparable, V any] struct {
	// TTL is how long an entry lives, unless it is given its own. A negative one
	// is the same as none.
	TTL time.Duration

	// TTLResolution lets a busy cache reuse a reading of the clock for about this
	// long, which makes a hit with a TTL nearly as quick as one without. Entries
	// then expire early or late by as much, or by tens of milliseconds when every
	// core is busy. By default each call reads the clock.
	TTLResolution time.Duration

	// CheckInterval is how often [Cache.CheckExpired] runs by itself.
	CheckInterval time.Duration

	// LRUSize is the most entries that the cache holds. Over it, the least
	// recently used goes. It cannot be combined with Capacity.
	LRUSize int

	// Capacity is the most entries that the cache holds or, with Weigh, their
	// greatest total weight. Nothing is evicted below it. A new entry is always
	// stored, unless it alone weighs more, and others go: as a rule, expired ones first.
	Capacity int

	// Weigh returns the weight of an entry. It needs Capacity, and must not use the
	// cache or change the value. 0 counts as 1, so that the cache stays bounded.
	Weigh func(K, V) int

	// NoClones makes the cache store and return the values that it is given.
	NoClones bool

	// Clone replaces the default deep copy. It must be safe for concurrent use and
	// must not use the cache.
	Clone func(V) V

	// StoreHashSize is the number of stores, each with its own lock for writers.
	// The default is 16 and the most is 65,536.
	StoreHashSize int

	// StoreHashAlgorithm returns the store for a key: say [DJB2] or [SHA256]. It
	// must always give a key the same store, and must not use the cache. A result
	// out of range is reduced. The default is a seeded hash, which is quicker, and
	// which chosen keys cannot crowd into one store.
	StoreHashAlgorithm func(key K, stores int) int

	// OnRemove is called for each value that has left the cache, on the goroutine
	// that removed it, and with clones on is given a copy. An overwrite with a value
	// that is == to the old one removes nothing. It runs unlocked, so it may use the
	// cache, and several calls may run at once.
	OnRemove func(K, V, Reason)

	// RecordStats counts hits and misses, which costs each a shared write. The
	// other [Stats] are always counted.
	RecordStats bool

	// Now replaces the clock, and turns TTLResolution off. It must be safe for
	// concurrent use and must not use the cache. A step back counts as standing
	// still. CheckInterval still passes in real time.
	Now func() time.Time
}

func (o *Options[K, V]) validate() error {
	if err := cmp.Or(
		api.CheckOption("TTLResolution", o.TTLResolution),
		api.CheckOption("CheckInterval", o.CheckInterval),
		api.CheckOption("StoreHashSize", o.StoreHashSize),
		checkLimits(o.LRUSize, o.Capacity, o.Weigh != nil),
	); err != nil {
		return err
	}
	switch {
	case o.StoreHashSize > maxStores:
		return api.InvalidOption("StoreHashSize is %d, and the most is %d", o.StoreHashSize, maxStores)
	case o.Weigh != nil && o.Capacity == 0:
		return api.InvalidOption("Weigh needs Capacity")
	}
	return nil
}

func checkLimits(lruSize, capacity int, weighed bool) error {
	switch {
	case lruSize > 0 && capacity > 0:
		return api.InvalidOption("LRUSize and Capacity cannot both be set")
	case weighed:
		return cmp.Or(api.CheckCount("LRUSize", lruSize), api.CheckOption("Capacity", capacity))
	default:
		return cmp.Or(api.CheckCount("LRUSize", lruSize), api.CheckCount("Capacity", capacity))
	}
}

// An Override changes one option for one call. It is a plain value and does not
// allocate. Of two that conflict, the later wins, and a call ignores those that
// do not apply to it.
type Override struct {
	option option
	on     bool
	ttl    time.Duration
}

type option uint8

const (
	ttlOption option = iota + 1
	cacheErrorOption
)

// TTL gives a stored entry its own TTL. 0 and [Forever] mean that it never
// expires. A negative one is [ErrInvalidTTL].
func TTL(d time.Duration) Override { return Override{option: ttlOption, ttl: d} }

// CacheError makes a load store its loader's error, as it would a value. Loading
// calls then return that error until it expires, is evicted or is overwritten. To
// every other call the key is missing. A panic or a cancelled load is never stored.
func CacheError(on bool) Override { return Override{option: cacheErrorOption, on: on} }

// settings are the options in force for one call.
type settings struct {
	ttl        time.Duration // 0 for the cache's default
	cacheError bool
}

func settingsOf(overrides []Override) (s settings, err error) {
	for _, o := range overrides {
		switch o.option {
		case ttlOption:
			s.ttl, err = cmp.Or(o.ttl, Forever), cmp.Or(err, api.CheckTTL(o.ttl))
		case cacheErrorOption:
			s.cacheError = o.on
		}
	}
	return s, err
}
