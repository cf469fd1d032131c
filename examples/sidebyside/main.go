// Sidebyside does one task with each of the four caches: it remembers up to a
// thousand results of a slow lookup for a minute, and runs only one lookup of a
// key at a time.
package main

import (
	"context"
	"fmt"
	"log"
	"strings"
	"time"

	"github.com/larder-go/larder/lru"
	"github.com/larder-go/larder/lrumap"
	"github.com/larder-go/larder/memory"
	"github.com/larder-go/larder/ttlcache"
)

type lookup func(ctx context.Context, key string) (string, error)

// of fixes the key, for the caches that take a loader with each call.
func (f lookup) of(key string) func(context.Context) (string, error) {
	return func(ctx context.Context) (string, error) { return f(ctx, key) }
}

// When full, lru evicts the least recently used entry. Its loader is an option.
func withLRU(slow lookup) (lookup, error) {
	c, err := lru.New(lru.Options[string, string]{
		Max: 1000,
		TTL: time.Minute,
		FetchMethod: func(ctx context.Context, key string, _ *lru.Flight[string]) (string, error) {
			return slow(ctx, key)
		},
	})
	if err != nil {
		return nil, err
	}
	return c.Fetch, nil
}

// When full, ttlcache evicts the entry that would expire first. Its timer frees
// the others as they expire.
func withTTLCache(slow lookup) (lookup, error) {
	c, err := ttlcache.New(ttlcache.Options[string, string]{Max: 1000, TTL: time.Minute})
	if err != nil {
		return nil, err
	}
	return func(ctx context.Context, key string) (string, error) {
		return c.GetOrSet(ctx, key, slow.of(key))
	}, nil
}

// When full, lrumap evicts the least recently used entry. It gives a load ten
// seconds by default.
func withLRUMap(slow lookup) (lookup, error) {
	m, err := lrumap.New(lrumap.Options[string, string]{MaxSize: 1000, MaxAge: time.Minute})
	if err != nil {
		return nil, err
	}
	return func(ctx context.Context, key string) (string, error) {
		return m.SetIfNull(ctx, key, slow.of(key))
	}, nil
}

// When full, memory evicts an entry that is unlikely to be used again. Its hits
// take no lock.
func withMemory(slow lookup) (lookup, error) {
	c, err := memory.New(memory.Options[string, string]{Capacity: 1000, TTL: time.Minute})
	if err != nil {
		return nil, err
	}
	return func(ctx context.Context, key string) (string, error) {
		return c.GetOrSet(ctx, key, slow.of(key))
	}, nil
}

var caches = []struct {
	name string
	wrap func(lookup) (lookup, error)
}{
	{"lru", withLRU},
	{"ttlcache", withTTLCache},
	{"lrumap", withLRUMap},
	{"memory", withMemory},
}

func main() {
	for _, cache := range caches {
		lookups := 0
		cached, err := cache.wrap(func(_ context.Context, key string) (string, error) {
			lookups++
			return strings.ToUpper(key), nil
		})
		if err != nil {
			log.Fatal(err)
		}
		var answers []string
		for _, key := range []string{"tea", "jam", "tea", "tea", "jam"} {
			answer, err := cached(context.Background(), key)
			if err != nil {
				log.Fatal(err)
			}
			answers = append(answers, answer)
		}
		fmt.Printf("%-8s %v from %d lookups\n", cache.name, answers, lookups)
	}
}
