// Redis runs two nodes that share one cache through a Redis or Valkey server. A
// value that one loads, the other finds, and a write by one reaches the other's
// local copy. Both are in this process, but they share only the server.
//
//	redis-server --bind 127.0.0.1 --save '' &
//	go run ./examples/redis
//
// It writes one key, under a random prefix, which lives for at most a minute.
package main

import (
	"context"
	"crypto/rand"
	"errors"
	"flag"
	"fmt"
	"io"
	"log"
	"os"
	"time"

	"github.com/redis/rueidis"

	"github.com/larder-go/larder/memory/redistier"
)

func main() {
	url := flag.String("url", "redis://127.0.0.1:6379", "the server")
	flag.Parse()
	if err := run(context.Background(), os.Stdout, *url); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context, out io.Writer, url string) error {
	ctx, cancel := context.WithTimeout(ctx, time.Minute)
	defer cancel()

	server, err := rueidis.ParseURL(url)
	if err != nil {
		return errors.New("the URL is not like redis://host:6379") // err could quote a password
	}
	opts := redistier.Options[int]{Redis: server, Prefix: "larder-example:" + rand.Text() + ":", TTL: time.Minute}
	a, err := redistier.New(ctx, opts)
	if err != nil {
		return err
	}
	defer a.Close()
	b, err := redistier.New(ctx, opts)
	if err != nil {
		return err
	}
	defer b.Close()

	query := func(context.Context) (int, error) {
		fmt.Fprintln(out, "the database is asked")
		return 3, nil
	}
	price, err := a.GetOrSet(ctx, "tea", query)
	if err != nil {
		return err
	}
	fmt.Fprintln(out, "A reads", price)

	if price, err = b.GetOrSet(ctx, "tea", query); err != nil {
		return err
	}
	fmt.Fprintln(out, "B reads", price)

	if err := a.Set(ctx, "tea", 4); err != nil {
		return err
	}
	fmt.Fprintln(out, "A writes 4")

	// B may serve its local copy until the server's message arrives.
	for old := price; price == old; time.Sleep(time.Millisecond) {
		if price, err = b.GetOrSet(ctx, "tea", query); err != nil {
			return err
		}
	}
	fmt.Fprintln(out, "B reads", price)

	_, err = a.Delete(ctx, "tea")
	return err
}
