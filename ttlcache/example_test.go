package ttlcache_test

import (
	"context"
	"fmt"
	"log"
	"slices"
	"time"

	"github.com/larder-go/larder/ttlcache"
)

func Example() {
	codes, err := ttlcache.New(ttlcache.Options[string, int]{TTL: 10 * time.Minute, Max: 2})
	if err != nil {
		log.Fatal(err)
	}
	codes.Set("login", 4711)
	codes.SetWithTTL("payment", 1618, time.Minute)
	codes.Set("reset", 2718) // evicts payment, which would expire first

	fmt.Println(codes.Get("login"))   // 4711 true
	fmt.Println(codes.Get("payment")) // 0 false
	// Output:
	// 4711 true
	// 0 false
}

// The timer removes an entry at its deadline, without waiting for a read.
func Example_dispose() {
	done := make(chan struct{})
	uploads, err := ttlcache.New(ttlcache.Options[string, string]{
		TTL: time.Millisecond,
		Dispose: func(id, file string, why ttlcache.Reason) {
			fmt.Printf("remove %s of upload %s: %v\n", file, id, why)
			close(done)
		},
	})
	if err != nil {
		log.Fatal(err)
	}
	defer uploads.Close()
	uploads.Set("17", "photo.part")
	<-done
	// Output: remove photo.part of upload 17: stale
}

// Sessions that end after half an hour without use, and are never served late.
func Example_slidingExpiry() {
	now := time.Now() // a clock that the example can move
	sessions, err := ttlcache.New(ttlcache.Options[string, string]{
		TTL:            30 * time.Minute,
		UpdateAgeOnGet: true,
		CheckAgeOnGet:  true,
		Now:            func() time.Time { return now },
	})
	if err != nil {
		log.Fatal(err)
	}
	defer sessions.Close()
	sessions.Set("s1", "admin")

	for _, idle := range []time.Duration{20 * time.Minute, 20 * time.Minute, 40 * time.Minute} {
		now = now.Add(idle)
		_, ok := sessions.Get("s1")
		fmt.Println("idle for", idle, ok)
	}
	// Output:
	// idle for 20m0s true
	// idle for 20m0s true
	// idle for 40m0s false
}

func ExampleCache_GetOrSet() {
	tokens, err := ttlcache.New(ttlcache.Options[string, string]{TTL: time.Hour})
	if err != nil {
		log.Fatal(err)
	}
	signIn := func(ctx context.Context) (string, error) {
		fmt.Println("signing in")
		return "t1", nil
	}
	for range 2 {
		fmt.Println(tokens.GetOrSet(context.Background(), "billing", signIn, ttlcache.TTL(5*time.Minute)))
	}
	// Output:
	// signing in
	// t1 <nil>
	// t1 <nil>
}

func ExampleCache_Touch() {
	leases, err := ttlcache.New(ttlcache.Options[string, string]{TTL: time.Minute})
	if err != nil {
		log.Fatal(err)
	}
	leases.Set("job 1", "worker 1")

	fmt.Println(leases.Touch("job 1", time.Hour))
	fmt.Println(leases.RemainingTTL("job 1").Round(time.Hour))
	fmt.Println(leases.Touch("job 2", time.Hour))
	// Output:
	// true <nil>
	// 1h0m0s
	// false <nil>
}

// Allow two attempts in the minute that starts with the first.
func ExampleCache_Compute() {
	attempts, err := ttlcache.New(ttlcache.Options[string, int]{TTL: time.Minute})
	if err != nil {
		log.Fatal(err)
	}
	for range 3 {
		n, _, err := attempts.Compute("192.0.2.1", func(n int, _ bool) (int, ttlcache.Op) {
			return n + 1, ttlcache.Update // Store would restart the minute
		})
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println("allowed:", n <= 2)
	}
	// Output:
	// allowed: true
	// allowed: true
	// allowed: false
}

// Change a value and keep its deadline.
func ExampleCache_SetWith() {
	carts, err := ttlcache.New(ttlcache.Options[string, []string]{TTL: time.Minute})
	if err != nil {
		log.Fatal(err)
	}
	carts.SetWithTTL("c1", []string{"tea"}, 24*time.Hour)
	if err := carts.SetWith("c1", []string{"tea", "jam"}, ttlcache.NoUpdateTTL(true)); err != nil {
		log.Fatal(err)
	}
	fmt.Println(carts.Get("c1"))
	fmt.Println(carts.RemainingTTL("c1").Round(time.Hour))
	// Output:
	// [tea jam] true
	// 24h0m0s
}

func ExampleCache_Keys() {
	shelf, err := ttlcache.New(ttlcache.Options[string, int]{})
	if err != nil {
		log.Fatal(err)
	}
	shelf.SetWithTTL("salt", 1, ttlcache.Forever)
	shelf.SetWithTTL("milk", 2, 3*24*time.Hour)
	shelf.SetWithTTL("fish", 1, 24*time.Hour)

	fmt.Println(slices.Collect(shelf.Keys())) // soonest deadline first
	// Output: [fish milk salt]
}
