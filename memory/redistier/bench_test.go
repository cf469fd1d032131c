package redistier

import (
	"context"
	"runtime"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/larder-go/larder/memory"
)

const benchKeys = 1 << 10

// BenchmarkHit reads 1,024 short strings in turn, by each path.
func BenchmarkHit(b *testing.B) {
	s := startServer(b)
	ctx := context.Background()
	keys, items := numbered(benchKeys, "a short value")
	c := open(b, options[string](s.addr))
	require.NoError(b, c.SetMany(ctx, items))
	for _, key := range keys {
		sees(b, c, key, "a short value")
	}
	run := func(name string, hit func(key string) bool) {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for i := 0; b.Loop(); i++ {
				if !hit(keys[i%benchKeys]) {
					b.Fatal("miss")
				}
			}
		})
	}
	plain := func(name string, ttl time.Duration) {
		m, err := memory.New(memory.Options[string, string]{Capacity: 10_000, TTL: ttl})
		require.NoError(b, err)
		defer m.Close()
		for _, item := range items {
			require.NoError(b, m.Set(item.Key, item.Value))
		}
		run(name, func(key string) bool { _, ok := m.Get(key); return ok })
	}

	plain("memory", 0)
	plain("memory with TTL", time.Hour)
	run("local", func(key string) bool { _, ok, _ := c.Get(ctx, key); return ok })
	load := returning("")
	run("local GetOrSet", func(key string) bool { v, _ := c.GetOrSet(ctx, key, load); return v != "" })

	o := options[string](s.addr)
	o.TTLResolution = time.Millisecond
	coarse := open(b, o)
	for _, key := range keys {
		sees(b, coarse, key, "a short value")
	}
	run("local with TTLResolution", func(key string) bool { _, ok, _ := coarse.Get(ctx, key); return ok })

	o.TTLResolution = 0
	o.LocalTTL = time.Nanosecond
	remote := open(b, o)
	run("remote", func(key string) bool { _, ok, _ := remote.Get(ctx, key); return ok })
	run("bare GET", func(key string) bool { return s.try("GET", "app:"+key).Error() == nil })
}

// BenchmarkInvalidation times from the start of one cache's Set until another
// has dropped its copy.
func BenchmarkInvalidation(b *testing.B) {
	s := startServer(b)
	ctx := context.Background()
	writer, reader := open(b, options[string](s.addr)), open(b, options[string](s.addr))
	require.NoError(b, writer.Set(ctx, "k", "first"))
	sees(b, reader, "k", "first")

	var delays []time.Duration
	for i := 0; b.Loop(); i++ {
		ticket := reader.local.watch("k")
		void := ticket.void()
		start := time.Now()
		set := async(func() error { return writer.Set(ctx, "k", strconv.Itoa(i)) })
		<-void
		for reader.local.copies.Has("k") {
			runtime.Gosched()
		}
		delays = append(delays, time.Since(start))
		ticket.release()
		require.NoError(b, <-set)
		require.Equal(b, strconv.Itoa(i), get(b, reader, "k"))
	}
	slices.Sort(delays)
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(float64(delays[len(delays)/2].Microseconds()), "p50-µs")
	b.ReportMetric(float64(delays[len(delays)*99/100].Microseconds()), "p99-µs")
}
