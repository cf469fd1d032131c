// Fiber runs the limiter and the cache middleware of the Fiber framework on
// memory/kv. Each has its own namespace, so purging the pages forgives no client.
//
//	go run ./examples/fiber &
//	curl -i 127.0.0.1:3000/pages/about
//	curl -X DELETE 127.0.0.1:3000/pages
package main

import (
	"flag"
	"fmt"
	"log"
	"sync/atomic"
	"time"

	"github.com/gofiber/fiber/v3"
	"github.com/gofiber/fiber/v3/middleware/cache"
	"github.com/gofiber/fiber/v3/middleware/limiter"

	"github.com/larder-go/larder/memory"
	"github.com/larder-go/larder/memory/kv"
)

const (
	requestsPerWindow = 10
	window            = time.Minute
	pageTTL           = 30 * time.Second
)

var storeOptions = memory.Options[string, []byte]{
	Capacity: 16 << 20, // bytes, in each namespace
	Weigh:    func(key string, value []byte) int { return len(key) + len(value) },
}

func main() {
	addr := flag.String("addr", "127.0.0.1:3000", "the address to listen on")
	flag.Parse()

	store, err := kv.New(storeOptions)
	if err != nil {
		log.Fatal(err)
	}
	log.Fatal(newApp(store).Listen(*addr))
}

func newApp(store *kv.Store) *fiber.App {
	limits, pages := store.Namespace("limits"), store.Namespace("pages")

	app := fiber.New()
	app.Use(limiter.New(limiter.Config{Storage: limits, Max: requestsPerWindow, Expiration: window}))
	app.Use(cache.New(cache.Config{Storage: pages, Expiration: pageTTL}))

	var renders atomic.Int64
	app.Get("/pages/:name", func(c fiber.Ctx) error {
		return c.SendString(fmt.Sprintf("%s, render %d\n", c.Params("name"), renders.Add(1)))
	})
	app.Delete("/pages", func(c fiber.Ctx) error {
		if err := pages.Reset(); err != nil {
			return err
		}
		return c.SendStatus(fiber.StatusNoContent)
	})
	return app
}
