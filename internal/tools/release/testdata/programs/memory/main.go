package main

import (
	"log"

	"github.com/larder-go/larder/memory"
)

func main() {
	c, err := memory.New(memory.Options[string, int]{Capacity: 2})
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
