// Restart keeps a cache across runs, in a dump file. It looks up its arguments,
// which takes half a second each the first time and no time in the next run.
//
//	go run ./examples/restart tea jam
//	go run ./examples/restart tea oats
package main

import (
	"context"
	"flag"
	"fmt"
	"io"
	"log"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/larder-go/larder/lru"
)

func main() {
	file := flag.String("file", filepath.Join(os.TempDir(), "larder-restart.json"), "where the dump is kept")
	flag.Parse()
	if flag.NArg() == 0 {
		log.Fatal("usage: restart [-file FILE] WORD...")
	}
	if err := run(os.Stdout, *file, flag.Args()); err != nil {
		log.Fatal(err)
	}
}

func run(out io.Writer, file string, words []string) error {
	cache, err := lru.New(lru.Options[string, string]{
		Max: 1000,
		TTL: time.Hour, // entries go on ageing between runs
		FetchMethod: func(_ context.Context, word string, _ *lru.Flight[string]) (string, error) {
			time.Sleep(500 * time.Millisecond)
			return strings.ToUpper(word), nil
		},
	})
	if err != nil {
		return err
	}
	// A service might log this error and start cold. Stopping is safer here,
	// where a mistyped flag could name some other file.
	if err := restore(cache, file); err != nil {
		return fmt.Errorf("restoring %s: %w", file, err)
	}
	fmt.Fprintln(out, "restored:", cache.Len())

	for _, word := range words {
		value, status, err := cache.FetchWith(context.Background(), word)
		if err != nil {
			return err
		}
		fmt.Fprintf(out, "%s: %s (%s)\n", word, value, status.Fetch)
	}

	if err := save(cache, file); err != nil {
		return fmt.Errorf("saving %s: %w", file, err)
	}
	return nil
}
