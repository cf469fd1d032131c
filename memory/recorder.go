package memory

import (
	"github.com/larder-go/larder/memory/internal/counter"
	"github.com/larder-go/larder/memory/internal/node"
	"github.com/larder-go/larder/memory/internal/shadow"
)

// A recorder holds what RecordStats and RecordSizing learn from lookups. It is one
// allocation, so that a hit follows one pointer for both. That costs RecordStats 5 KB.
type recorder struct {
	lookups counter.Lookups
	sizing  bool       // RecordSizing, where a hit can test it in one instruction
	shadows shadow.Set // its lock comes after every lock of the cache
}

// newRecorder returns nil if the options record nothing.
func (c *Cache[K, V]) newRecorder() *recorder {
	if !c.opts.RecordStats && !c.opts.RecordSizing {
		return nil
	}
	r := &recorder{sizing: c.opts.RecordSizing}
	if r.sizing {
		r.shadows.Init(shadow.Config{
			Weighed:    c.opts.Weigh != nil,
			MaxIdle:    c.maxIdle,
			Revalidate: c.opts.StaleWhileRevalidate,
			StaleFor:   c.staleFor,
		})
	}
	return r
}

func (r *recorder) totals() (s Stats) {
	s.Hits, s.Misses = r.lookups.Totals()
	return s
}

func (r *recorder) samples(h uint64) bool { return r.shadows.Samples(h) }

// settled reports whether the shadows are known to have nothing to learn from a hit.
func (r *recorder) settled(h uint64) bool { return r.shadows.Settled(h, shadow.Present) }

// samples reports whether the shadows follow the key whose hash is h.
func (c *Cache[K, V]) samples(h uint64) bool { return c.opts.RecordSizing && c.recorder.samples(h) }

// count records a lookup that found n, which is nil for a miss. There must be a recorder.
func (c *Cache[K, V]) count(h uint64, n *node.Node[K, V]) {
	c.recorder.lookups.Count(n != nil)
	if c.samples(h) {
		c.sampleLookup(h, n)
	}
}
