// Service answers quickly in front of a backend that is slow and often fails. It
// serves a stale price while it fetches a new one, and exports the cache's
// counters to Prometheus and expvar.
//
//	go run ./examples/service &
//	curl -i 127.0.0.1:8080/prices/tea
//	curl 127.0.0.1:8080/metrics
//	curl 127.0.0.1:8080/debug/vars
package main

import (
	"context"
	"errors"
	"flag"
	"log"
	"math/rand/v2"
	"net/http"
	"time"
)

func main() {
	addr := flag.String("addr", "127.0.0.1:8080", "the address to listen on")
	flag.Parse()

	handler, err := newHandler(flakyBackend)
	if err != nil {
		log.Fatal(err)
	}
	log.Printf("try http://%s/prices/tea", *addr)
	server := &http.Server{Addr: *addr, Handler: handler, ReadHeaderTimeout: 10 * time.Second}
	log.Fatal(server.ListenAndServe())
}

// flakyBackend takes a second, and fails one time in three.
func flakyBackend(ctx context.Context, _ string) (int, error) {
	select {
	case <-ctx.Done():
		return 0, ctx.Err()
	case <-time.After(time.Second):
	}
	if rand.N(3) == 0 {
		return 0, errors.New("the backend is overloaded")
	}
	return 100 + rand.N(900), nil
}
