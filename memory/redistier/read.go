package redistier

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/redis/rueidis"
)

// Get returns key's value and whether there is one. It asks Redis unless there
// is a local copy. A miss is not an error, and is not remembered.
func (c *Cache[V]) Get(ctx context.Context, key string) (V, bool, error) {
	if v, ok := c.local.copies.Get(key); ok {
		return v, true, nil
	}
	return c.getRemote(ctx, key)
}

func (c *Cache[V]) getRemote(ctx context.Context, key string) (V, bool, error) {
	r := c.read(ctx, []string{key})[0]
	return r.value, r.found, r.err
}

// GetMany is [Cache.Get] for several keys, in a pipeline. The results are in the
// order of the keys. With an error they still hold what was found: the local
// copies, and the entries that Redis returned and that decoded.
func (c *Cache[V]) GetMany(ctx context.Context, keys []string) (values []V, found []bool, err error) {
	values, found = make([]V, len(keys)), make([]bool, len(keys))
	var missing []int
	for i, key := range keys {
		if values[i], found[i] = c.local.copies.Get(key); !found[i] {
			missing = append(missing, i)
		}
	}

	var invalid []error
	for batch := range slices.Chunk(missing, batchSize) {
		wanted := make([]string, len(batch))
		for j, i := range batch {
			wanted[j] = keys[i]
		}
		for j, r := range c.read(ctx, wanted) {
			values[batch[j]], found[batch[j]] = r.value, r.found
			if r.invalid {
				invalid = append(invalid, r.err)
			} else {
				err = cmp.Or(err, r.err)
			}
		}
		if err != nil {
			break
		}
	}
	if len(invalid) > 0 {
		err = errors.Join(append(invalid, err)...)
	}
	return values, found, err
}

type readResult[V any] struct {
	value V
	found bool
	err   error

	invalid bool // err is about this entry, and the other keys may still be read
}

// read gets keys from Redis in one round trip. GET and PTTL need no transaction:
// a write between them is followed by its invalidation like any other.
func (c *Cache[V]) read(ctx context.Context, keys []string) []readResult[V] {
	b := c.remote.client.B()
	tickets := make([]ticket, len(keys))
	cmds := make([]rueidis.Completed, 0, 2*len(keys))
	for i, key := range keys {
		tickets[i] = c.local.watch(key)
		defer tickets[i].release()
		name := c.opts.Prefix + key
		cmds = append(cmds, b.Get().Key(name).Build(), b.Pttl().Key(name).Build())
	}
	asked := time.Now()
	replies := c.remote.do(ctx, cmds...)

	results := make([]readResult[V], len(keys))
	for i, t := range tickets {
		r, get, pttl := &results[i], replies[2*i], replies[2*i+1]
		switch err := cmp.Or(get.err, pttl.err); {
		case errors.Is(err, errWrongType):
			r.err, r.invalid = invalidValue(keys[i], err), true
		case err != nil:
			r.err = err
		case get.msg.IsNil():
			c.misses.Add(1)
		default:
			r.value, r.err = c.accept(t, asked, get.msg, integer(pttl.msg))
			r.found, r.invalid = r.err == nil, r.err != nil
		}
	}
	return results
}

// integer returns the number in a reply that is defined to be one. Anything else
// gives 0, which is the safe reading of a lifetime or a count.
func integer(msg rueidis.RedisMessage) int64 {
	n, _ := msg.AsInt64()
	return n
}
