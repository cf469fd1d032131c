package kv_test

import (
	"fmt"
	"log"
	"time"

	"github.com/larder-go/larder/memory"
	"github.com/larder-go/larder/memory/kv"
)

func Example() {
	store, err := kv.New(memory.Options[string, []byte]{
		Capacity: 64 << 20, // bytes, in each namespace
		Weigh:    func(key string, value []byte) int { return len(key) + len(value) },
	})
	if err != nil {
		log.Fatal(err)
	}
	defer store.Close()
	store.Set("/about", []byte("about us"), time.Hour)

	page, err := store.Get("/about")
	fmt.Println(string(page), err)
	page, err = store.Get("/missing") // a miss is not an error
	fmt.Println(page == nil, err)
	// Output:
	// about us <nil>
	// true <nil>
}

func ExampleStore_Namespace() {
	store, err := kv.New(memory.Options[string, []byte]{Capacity: 10_000})
	if err != nil {
		log.Fatal(err)
	}
	sessions, pages := store.Namespace("sessions"), store.Namespace("pages")
	sessions.Set("1", []byte("admin"), time.Hour)
	pages.Set("1", []byte("first post"), time.Hour)

	if err := pages.Reset(); err != nil {
		log.Fatal(err)
	}
	fmt.Println(sessions.Has("1"), pages.Has("1"))
	// Output: true false
}

func ExampleStore_SetMany() {
	store, err := kv.New(memory.Options[string, []byte]{Capacity: 10_000, TTL: time.Hour})
	if err != nil {
		log.Fatal(err)
	}
	err = store.SetMany([]memory.Item[string, []byte]{
		{Key: "en", Value: []byte("hello")},
		{Key: "fr", Value: []byte("bonjour"), TTL: time.Minute},
	})
	if err != nil {
		log.Fatal(err)
	}
	keys := []string{"en", "de", "fr"}
	fmt.Println(store.HasMany(keys))
	fmt.Printf("%q\n", store.GetMany(keys))
	// Output:
	// [true false true]
	// ["hello" "" "bonjour"]
}
