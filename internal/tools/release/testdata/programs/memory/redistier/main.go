package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"net"
	"os"
	"os/exec"
	"strconv"
	"time"

	"github.com/larder-go/larder/memory/redistier"
	"github.com/redis/rueidis"
)

func main() {
	if err := run(); err != nil {
		log.Fatal(err)
	}
}

func run() error {
	ctx, cancel := context.WithTimeout(context.Background(), 30*time.Second)
	defer cancel()

	l, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return err
	}
	addr := l.Addr().(*net.TCPAddr)
	l.Close()
	server := exec.CommandContext(ctx, "redis-server", "--bind", "127.0.0.1", "--port", strconv.Itoa(addr.Port), "--save", "")
	if err := server.Start(); errors.Is(err, exec.ErrNotFound) && os.Getenv("LARDER_REQUIRE_REDIS") == "" {
		fmt.Println("built, but SKIPPED its use of Redis: install redis-server")
		return nil
	} else if err != nil {
		return err
	}
	defer server.Wait()
	defer cancel()
	for ; ctx.Err() == nil; time.Sleep(20 * time.Millisecond) {
		if conn, err := net.Dial("tcp", addr.String()); err == nil {
			conn.Close()
			break
		}
	}

	c, err := redistier.New(ctx, redistier.Options[int]{
		Redis:  rueidis.ClientOption{InitAddress: []string{addr.String()}},
		Prefix: "app:",
		TTL:    time.Hour,
	})
	if err != nil {
		return err
	}
	defer c.Close()
	if err := c.Set(ctx, "ash", 1); err != nil {
		return err
	}
	if v, ok, err := c.Get(ctx, "ash"); v != 1 || !ok || err != nil {
		return fmt.Errorf("Get = %d, %t, %v; want 1, true, nil", v, ok, err)
	}
	return nil
}
