package lrumap_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"slices"
	"time"

	"github.com/larder-go/larder/lrumap"
)

func Example() {
	prices, err := lrumap.New(lrumap.Options[string, int]{MaxSize: 2, MaxAge: time.Hour, CheckAgeOnGet: true})
	if err != nil {
		log.Fatal(err)
	}
	prices.Set("tea", 3)
	prices.Set("jam", 5)
	prices.Get("tea")
	prices.Set("oats", 2) // evicts jam, the least recently used

	fmt.Println(prices.Get("tea")) // 3 true
	fmt.Println(prices.Get("jam")) // 0 false
	// Output:
	// 3 true
	// 0 false
}

// Without CheckAgeOnGet, Get returns a stale value until another call reaps it.
func Example_maxAge() {
	now := time.Now() // a clock that the example can move
	prices, err := lrumap.New(lrumap.Options[string, int]{
		MaxAge:  time.Hour,
		OnStale: func(name string, _ int) { fmt.Println("reaped", name) },
		Now:     func() time.Time { return now },
	})
	if err != nil {
		log.Fatal(err)
	}
	prices.Set("tea", 3)

	now = now.Add(2 * time.Hour)
	fmt.Println(prices.Get("tea"))
	prices.ReapStale()
	fmt.Println(prices.Get("tea"))
	// Output:
	// 3 true
	// reaped tea
	// 0 false
}

// Bound a map by bytes, and ask what a value would cost before storing it.
func Example_sizes() {
	images, err := lrumap.New(lrumap.Options[string, []byte]{
		MaxSize:  1000,
		CalcSize: func(image []byte) int { return len(image) },
	})
	if err != nil {
		log.Fatal(err)
	}
	images.Set("logo", make([]byte, 600))
	fmt.Println(images.CurrentSize())

	banner := make([]byte, 500)
	fmt.Println(images.Fits(banner), images.WouldCauseEviction(banner))
	// Output:
	// 600
	// true true
}

func ExampleMap_Warm() {
	countries, err := lrumap.New(lrumap.Options[string, string]{
		MaxSize: 300,
		Warmer: func(ctx context.Context, m *lrumap.Map[string, string]) error {
			fmt.Println("warming")
			return errors.Join(m.Set("IS", "Iceland"), m.Set("PE", "Peru"))
		},
	})
	if err != nil {
		log.Fatal(err)
	}
	for _, code := range []string{"IS", "PE"} {
		// Once the Warmer has succeeded, Warm returns at once.
		if err := countries.Warm(context.Background()); err != nil {
			log.Fatal(err)
		}
		fmt.Println(countries.Get(code))
	}
	// Output:
	// warming
	// Iceland true
	// Peru true
}

func ExampleMap_SetIfNull() {
	users, err := lrumap.New(lrumap.Options[int, string]{MaxSize: 1000})
	if err != nil {
		log.Fatal(err)
	}
	query := func(ctx context.Context) (string, error) {
		fmt.Println("query for 7")
		return "user 7", nil
	}
	for range 2 {
		fmt.Println(users.SetIfNull(context.Background(), 7, query))
	}
	// Output:
	// query for 7
	// user 7 <nil>
	// user 7 <nil>
}

func ExampleTimeout() {
	users, err := lrumap.New(lrumap.Options[int, string]{MaxSize: 1000})
	if err != nil {
		log.Fatal(err)
	}
	stuck := func(ctx context.Context) (string, error) {
		<-ctx.Done()
		return "", ctx.Err()
	}
	_, err = users.SetIfNull(context.Background(), 7, stuck, lrumap.Timeout(time.Millisecond))
	fmt.Println(errors.Is(err, context.DeadlineExceeded), users.Has(7))
	// Output: true false
}

// Limits and callbacks can change while the map is in use.
func ExampleMap_SetMaxSize() {
	squares, err := lrumap.New(lrumap.Options[int, int]{})
	if err != nil {
		log.Fatal(err)
	}
	for n := range 4 {
		squares.Set(n, n*n)
	}
	squares.OnEvict(func(n, _ int) { fmt.Println("evicted", n) })
	if err := squares.SetMaxSize(2); err != nil {
		log.Fatal(err)
	}
	fmt.Println(slices.Collect(squares.Keys())) // least recently used first
	// Output:
	// evicted 0
	// evicted 1
	// [2 3]
}

// Take one from stock, and drop the entry with the last.
func ExampleMap_Compute() {
	stock, err := lrumap.New(lrumap.Options[string, int]{MaxSize: 100})
	if err != nil {
		log.Fatal(err)
	}
	stock.Set("tea", 2)

	take := func(n int, _ bool) (int, lrumap.Op) {
		if n <= 1 {
			return 0, lrumap.Remove
		}
		return n - 1, lrumap.Store
	}
	fmt.Println(stock.Compute("tea", take))
	fmt.Println(stock.Compute("tea", take))
	// Output:
	// 1 true <nil>
	// 0 false <nil>
}
