package redistier

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/redis/rueidis"
)

// Set stores v under key in Redis, for [Options.TTL]. Every process drops its
// copy, this one included, and gets the new value on its next read.
func (c *Cache[V]) Set(ctx context.Context, key string, v V) error {
	return c.SetMany(ctx, []Item[V]{{Key: key, Value: v}})
}

// SetWithTTL is [Cache.Set] with a lifetime for this entry. Both 0 and [Forever]
// mean no expiry, and a negative one is [ErrInvalidTTL].
func (c *Cache[V]) SetWithTTL(ctx context.Context, key string, v V, ttl time.Duration) error {
	return c.SetMany(ctx, []Item[V]{{Key: key, Value: v, TTL: cmp.Or(ttl, Forever)}})
}

// An Item is an entry for [Cache.SetMany].
type Item[V any] struct {
	Key   string
	Value V
	TTL   time.Duration // 0 means Options.TTL, and Forever no expiry
}

// SetMany is [Cache.Set] for several items, in a pipeline. Of items with the same
// key, the last counts. If a TTL is negative or a value does not encode, nothing
// is stored. It is not a transaction: after any other error, some may be.
func (c *Cache[V]) SetMany(ctx context.Context, items []Item[V]) error {
	writes := make([]write, 0, len(items))
	index := make(map[string]int, len(items)) // a cluster may reorder a pipeline
	for _, item := range items {
		if err := checkTTL(item.Key, item.TTL); err != nil {
			return err
		}
		data, err := c.encode(item.Key, item.Value)
		if err != nil {
			return err
		}
		w := write{item.Key, setScript, []string{data, millis(cmp.Or(item.TTL, c.opts.TTL))}}
		if i, ok := index[item.Key]; ok {
			writes[i] = w
		} else {
			index[item.Key] = len(writes)
			writes = append(writes, w)
		}
	}
	_, err := c.write(ctx, writes)
	return err
}

// Delete removes key from Redis and from every process, and reports whether
// Redis had it.
func (c *Cache[V]) Delete(ctx context.Context, key string) (bool, error) {
	had, err := c.DeleteMany(ctx, []string{key})
	return had[0], err
}

// DeleteMany is [Cache.Delete] for several keys, in a pipeline. The results are
// in the order of the keys. It is not a transaction: after an error, some may remain.
func (c *Cache[V]) DeleteMany(ctx context.Context, keys []string) ([]bool, error) {
	writes := make([]write, len(keys))
	for i, key := range keys {
		writes[i] = write{key: key, script: deleteScript}
	}
	return c.write(ctx, writes)
}

type write struct {
	key, script string
	args        []string
}

// write runs the scripts and reports which gave a result above 0. It stops after a
// batch that fails. However it ends, the keys have no copy from before the call.
func (c *Cache[V]) write(ctx context.Context, writes []write) (results []bool, err error) {
	results = make([]bool, len(writes))
	rest := results
	for batch := range slices.Chunk(writes, batchSize) {
		ends := make([]func(), len(batch))
		for i, w := range batch {
			ends[i] = c.local.beginWrite(w.key)
		}
		if err == nil {
			err = c.writeBatch(ctx, batch, rest)
			rest = rest[len(batch):]
		}
		for _, end := range ends {
			end()
		}
	}
	return results, err
}

func (c *Cache[V]) writeBatch(ctx context.Context, batch []write, results []bool) (err error) {
	cmds := make([]rueidis.Completed, len(batch))
	for i, w := range batch {
		cmds[i] = c.remote.script(w.script, c.opts.Prefix+w.key, w.args...)
	}
	for i, r := range c.remote.do(ctx, cmds...) {
		results[i] = r.err == nil && integer(r.msg) > 0
		err = cmp.Or(err, r.err)
	}
	return err
}
