package memory_test

import (
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"log"
	"slices"
	"time"

	"github.com/larder-go/larder/memory"
)

func Example() {
	roles, err := memory.New(memory.Options[string, []string]{Capacity: 10_000, TTL: time.Hour})
	if err != nil {
		log.Fatal(err)
	}
	roles.Set("user 7", []string{"reader"})

	mine, _ := roles.Get("user 7")
	mine[0] = "admin" // changes only this caller's copy

	fmt.Println(roles.Get("user 7")) // [reader] true
	// Output: [reader] true
}

// A pass over many keys that are used once empties an LRU of the popular ones,
// but not a cache with Capacity.
func Example_capacity() {
	for _, opts := range []memory.Options[int, bool]{{LRUSize: 100}, {Capacity: 100}} {
		rows, err := memory.New(opts)
		if err != nil {
			log.Fatal(err)
		}
		const popular = -1
		rows.Set(popular, true)
		for range 5 {
			rows.Get(popular)
		}
		for id := range 1000 {
			rows.Set(id, true)
		}
		fmt.Println(rows.Len(), rows.Has(popular))
	}
	// Output:
	// 100 false
	// 100 true
}

// Bound a cache by bytes rather than by entries.
func Example_weigh() {
	pages, err := memory.New(memory.Options[string, string]{
		Capacity: 20,
		Weigh:    func(path, body string) int { return len(path) + len(body) },
		OnRemove: func(path, _ string, why memory.Reason) { fmt.Println(why, path) },
	})
	if err != nil {
		log.Fatal(err)
	}
	pages.Set("/a", "the first page")
	pages.Set("/b", "the second page")

	err = pages.Set("/c", "a page that could never fit")
	fmt.Println(errors.Is(err, memory.ErrTooLarge))
	// Output:
	// evict /a
	// true
}

// Share a value that nobody changes, and save the copies.
func Example_noClones() {
	type config struct{ Hosts []string }
	configs, err := memory.New(memory.Options[string, *config]{NoClones: true})
	if err != nil {
		log.Fatal(err)
	}
	stored := &config{Hosts: []string{"db1", "db2"}}
	configs.Set("db", stored)

	got, _ := configs.Get("db")
	fmt.Println(got == stored)
	// Output: true
}

func ExampleCache_SetWithTTL() {
	now := time.Date(2030, 1, 1, 9, 0, 0, 0, time.UTC) // a clock that the example can move
	tokens, err := memory.New(memory.Options[string, string]{
		TTL: time.Hour,
		Now: func() time.Time { return now },
	})
	if err != nil {
		log.Fatal(err)
	}
	tokens.Set("session", "s1")
	tokens.SetWithTTL("reset", "r1", time.Minute)

	now = now.Add(10 * time.Minute)
	fmt.Println(tokens.Has("reset"))
	if entry, ok := tokens.GetRaw("session"); ok {
		fmt.Println(entry.Value, "until", entry.Expires.Format(time.Kitchen))
	}
	// Output:
	// false
	// s1 until 10:00AM
}

func ExampleCache_SetMany() {
	prices, err := memory.New(memory.Options[string, int]{TTL: time.Hour})
	if err != nil {
		log.Fatal(err)
	}
	err = prices.SetMany([]memory.Item[string, int]{
		{Key: "tea", Value: 3}, // for the default hour
		{Key: "salt", Value: 1, TTL: memory.Forever},
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(prices.GetMany([]string{"tea", "jam", "salt"}))
	fmt.Println(slices.Sorted(prices.Keys()))
	// Output:
	// [3 0 1] [true false true]
	// [salt tea]
}

// A code that works once, however many requests race for it.
func ExampleCache_Take() {
	codes, err := memory.New(memory.Options[string, int]{TTL: 10 * time.Minute, CheckInterval: time.Minute})
	if err != nil {
		log.Fatal(err)
	}
	codes.Set("login", 4711)

	fmt.Println(codes.Take("login"))
	fmt.Println(codes.Take("login"))
	// Output:
	// 4711 true
	// 0 false
}

// Count visits in a window that starts with the first.
func ExampleCache_Compute() {
	visits, err := memory.New(memory.Options[string, int]{Capacity: 10_000, TTL: time.Hour})
	if err != nil {
		log.Fatal(err)
	}
	increment := func(n int, _ bool) (int, memory.Op) {
		return n + 1, memory.Update // keeps the deadline
	}
	fmt.Println(visits.Compute("/about", increment))
	fmt.Println(visits.Compute("/about", increment))
	// Output:
	// 1 true <nil>
	// 2 true <nil>
}

func ExampleCache_GetOrSet() {
	users, err := memory.New(memory.Options[int, string]{Capacity: 10_000, RecordStats: true})
	if err != nil {
		log.Fatal(err)
	}
	query := func(ctx context.Context) (string, error) { return "user 7", nil }
	for range 2 {
		fmt.Println(users.GetOrSet(context.Background(), 7, query, memory.TTL(time.Hour)))
	}
	stats := users.Stats()
	fmt.Println(stats.Loads, "load, hit ratio", stats.HitRatio())
	// Output:
	// user 7 <nil>
	// user 7 <nil>
	// 1 load, hit ratio 0.5
}

// Ask the database once for all the keys that the cache lacks.
func ExampleCache_GetOrSetMany() {
	users, err := memory.New(memory.Options[int, string]{Capacity: 10_000})
	if err != nil {
		log.Fatal(err)
	}
	query := func(ctx context.Context, ids []int) (map[int]string, error) {
		fmt.Println("query for", ids)
		rows := make(map[int]string)
		for _, id := range ids {
			rows[id] = fmt.Sprint("user ", id)
		}
		return rows, nil
	}
	fmt.Println(users.GetOrSetMany(context.Background(), []int{1, 2}, query))
	fmt.Println(users.GetOrSetMany(context.Background(), []int{2, 3}, query))
	// Output:
	// query for [1 2]
	// map[1:user 1 2:user 2] <nil>
	// query for [3]
	// map[2:user 2 3:user 3] <nil>
}

// Remember a failure, so that asking again does not reach the database.
func ExampleCacheError() {
	users, err := memory.New(memory.Options[int, string]{Capacity: 10_000, TTL: time.Minute})
	if err != nil {
		log.Fatal(err)
	}
	query := func(ctx context.Context) (string, error) {
		fmt.Println("query for 404")
		return "", errors.New("no such user")
	}
	for range 2 {
		_, err := users.GetOrSet(context.Background(), 404, query, memory.CacheError(true))
		fmt.Println(err)
	}
	// Output:
	// query for 404
	// no such user
	// no such user
}

func ExampleWrap() {
	type pair struct{ From, To string }
	askBank := func(ctx context.Context, p pair) (float64, error) {
		fmt.Println("asking for", p.From, "in", p.To)
		return 1.08, nil
	}

	rates, err := memory.New(memory.Options[string, float64]{Capacity: 1000})
	if err != nil {
		log.Fatal(err)
	}
	rate, err := memory.Wrap(rates, askBank, memory.WrapOptions[pair]{TTL: time.Minute})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(rate(context.Background(), pair{"EUR", "USD"}))
	fmt.Println(rate(context.Background(), pair{"EUR", "USD"}))
	// Output:
	// asking for EUR in USD
	// 1.08 <nil>
	// 1.08 <nil>
}

// CreateKey decides which arguments count as the same.
func ExampleWrapSync() {
	render := func(day time.Time) string {
		fmt.Println("rendering")
		return "report for " + day.Format(time.DateOnly)
	}

	reports, err := memory.New(memory.Options[string, string]{Capacity: 100})
	if err != nil {
		log.Fatal(err)
	}
	report, err := memory.WrapSync(reports, render, memory.WrapOptions[time.Time]{
		CreateKey: func(day time.Time) string { return day.Format(time.DateOnly) },
	})
	if err != nil {
		log.Fatal(err)
	}
	morning := time.Date(2030, 1, 1, 9, 0, 0, 0, time.UTC)
	fmt.Println(report(morning))
	fmt.Println(report(morning.Add(time.Hour)))
	// Output:
	// rendering
	// report for 2030-01-01
	// report for 2030-01-01
}

// Choose each key's store yourself.
func ExampleCache_StoreSizes() {
	orders, err := memory.New(memory.Options[int, string]{
		StoreHashSize:      4,
		StoreHashAlgorithm: func(id, stores int) int { return id % stores },
	})
	if err != nil {
		log.Fatal(err)
	}
	for id := range 10 {
		orders.Set(id, "paid")
	}
	fmt.Println(orders.StoreSizes())
	// Output: [3 3 2 2]
}

func ExampleParseTTL() {
	fmt.Println(memory.ParseTTL("1.5d"))
	fmt.Println(memory.ParseTTL("1h30m"))
	fmt.Println(memory.ParseTTL("250"))
	// Output:
	// 36h0m0s <nil>
	// 1h30m0s <nil>
	// 250ms <nil>
}

func ExampleDuration() {
	var config struct {
		TTL memory.Duration `json:"ttl"`
	}
	if err := json.Unmarshal([]byte(`{"ttl": "7d"}`), &config); err != nil {
		log.Fatal(err)
	}
	fmt.Println(time.Duration(config.TTL))

	flags := flag.NewFlagSet("server", flag.ContinueOnError)
	flags.Var(&config.TTL, "ttl", "how long an entry lives")
	if err := flags.Parse([]string{"-ttl", "15m"}); err != nil {
		log.Fatal(err)
	}
	fmt.Println(time.Duration(config.TTL))
	// Output:
	// 168h0m0s
	// 15m0s
}
