package main

import (
	"log"
	"time"

	"github.com/larder-go/larder/ttlcache"
)

func main() {
	c, err := ttlcache.New(ttlcache.Options[string, int]{TTL: time.Hour})
	if err != nil {
		log.Fatal(err)
	}
	defer c.Close()
	if err := c.Set("ash", 1); err != nil {
		log.Fatal(err)
	}
	if v, ok := c.Get("ash"); v != 1 || !ok {
		log.Fatalf("Get = %d, %t; want 1, true", v, ok)
	}
}
