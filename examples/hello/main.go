// Hello is a first program: it loads a value once and then serves it from a cache.
package main

import (
	"context"
	"fmt"
	"log"
	"time"

	"github.com/larder-go/larder/memory"
)

func main() {
	cache, err := memory.New(memory.Options[string, string]{Capacity: 10_000, TTL: time.Minute})
	if err != nil {
		log.Fatal(err)
	}
	load := func(context.Context) (string, error) { return "hello, larder", nil }
	for range 3 {
		fmt.Println(cache.GetOrSet(context.Background(), "greeting", load))
	}
	fmt.Println("loads:", cache.Stats().Loads) // 1
}
