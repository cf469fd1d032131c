package redistier

import (
	"context"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/redis/rueidis"

	"github.com/larder-go/larder/memory"
)

// A Cache is one process's view of the entries under a prefix. Its methods may
// be called from any goroutine. Make one with [New], keep it for as long as it
// is needed, and [Cache.Close] it, since it holds connections.
type Cache[V any] struct {
	opts   Options[V]
	local  *local[V]
	remote *remote

	// flights shares the loads of GetOrSet, and stores nothing. Keyed by ticket,
	// a load cannot be joined by a caller who arrives after its key has changed.
	flights *memory.Cache[ticket, V]

	closeOnce sync.Once

	hits, misses, loads, loadErrors, invalidations, flushes atomic.Uint64
}

// As in package memory, this lets the compiler inline into a user's instantiation.
var _ = New[int]

// New connects to Redis and returns a cache. The context covers only this call.
// The error matches [ErrInvalidOption], [ErrNoTracking] or [ErrUnavailable], or
// is the context's.
func New[V any](ctx context.Context, opts Options[V]) (*Cache[V], error) {
	opts, err := opts.withDefaults()
	if err != nil {
		return nil, err
	}
	c := &Cache[V]{opts: opts}
	if c.local, err = newLocal(&opts); err != nil {
		return nil, err
	}
	if c.flights, err = memory.New(memory.Options[ticket, V]{NoClones: opts.NoClones, Clone: opts.Clone}); err != nil {
		return nil, err
	}
	if c.remote, err = connect(ctx, &opts, c.invalidate); err != nil {
		return nil, err
	}
	slotTags() // takes milliseconds, which the first write should not wait for
	return c, nil
}

// invalidate runs on the goroutine that reads a connection. No names means that
// the database was flushed or the connection has ended.
func (c *Cache[V]) invalidate(names []rueidis.RedisMessage) {
	if names == nil {
		c.local.dropAll(false)
		c.flushes.Add(1)
		return
	}
	for i := range names {
		name, _ := names[i].ToString() // they are always strings
		c.local.drop(strings.TrimPrefix(name, c.opts.Prefix))
	}
	c.invalidations.Add(uint64(len(names)))
}

// Close cancels the loads in progress and gives up their leases, waits for the
// round trips in progress, and closes the connections. It drops the local copies
// and leaves the entries in Redis. Later calls return [ErrClosed], except that
// Close may be called again and Stats still works. The error is always nil.
//
// With a cluster, an idle goroutine of rueidis can outlast Close by five seconds.
func (c *Cache[V]) Close() error {
	c.closeOnce.Do(func() {
		c.flights.Close()
		c.local.copies.Close()
		c.remote.close()
	})
	return nil
}

// Stats are one cache's counts since it was made. Each layer's are a
// [memory.Stats], which has the fields Hits, Misses, Evictions, Expirations,
// Loads and LoadErrors, and the method HitRatio.
type Stats struct {
	// Local counts the hits, misses, evictions and expirations of local copies.
	Local memory.Stats

	// Redis counts the hits and misses of the reads that went on to Redis, and
	// the loaders that ran. Callers who share a load count once.
	Redis memory.Stats

	Invalidations uint64 // keys that Redis reported as changed, own writes included
	Flushes       uint64 // connections that ended, and database flushes; each drops all copies
	Failures      uint64 // round trips that met ErrUnavailable
}

// Stats returns the counts so far.
func (c *Cache[V]) Stats() Stats {
	return Stats{
		Local: c.local.copies.Stats(),
		Redis: memory.Stats{
			Hits:       c.hits.Load(),
			Misses:     c.misses.Load(),
			Loads:      c.loads.Load(),
			LoadErrors: c.loadErrors.Load(),
		},
		Invalidations: c.invalidations.Load(),
		Flushes:       c.flushes.Load(),
		Failures:      c.remote.failures.Load(),
	}
}

func (c *Cache[V]) encode(key string, v V) (string, error) {
	data, err := c.opts.Codec.Marshal(v)
	if err != nil {
		return "", invalidValue(key, err)
	}
	return string(data), nil
}

// accept decodes an entry that Redis returned, and offers it to the local layer.
func (c *Cache[V]) accept(t ticket, asked time.Time, value rueidis.RedisMessage, pttl int64) (V, error) {
	var v V
	data, err := value.AsBytes()
	if err == nil {
		v, err = c.opts.Codec.Unmarshal(data)
	}
	if err != nil {
		return *new(V), invalidValue(t.on.key, err)
	}
	c.hits.Add(1)
	c.local.fill(t, v, asked, lifetime(pttl))
	return v, nil
}
