package redistier

import (
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"sync/atomic"
	"time"

	"github.com/larder-go/larder/internal/api"
	"github.com/larder-go/larder/memory"
)

// Match these errors with [errors.Is]. The first three are the same values as
// in the other Larder caches.
var (
	// ErrInvalidOption means that New refused a field of its [Options], or that
	// a loader is nil.
	ErrInvalidOption = memory.ErrInvalidOption

	// ErrInvalidTTL means that a TTL is negative.
	ErrInvalidTTL = memory.ErrInvalidTTL

	// ErrClosed means that the cache has been closed.
	ErrClosed = memory.ErrClosed

	// ErrInvalidValue means that the codec failed on a value, or that Redis
	// holds something other than a string under the key. The error names the
	// key and wraps the cause.
	ErrInvalidValue = errors.New("larder: invalid value")

	// ErrUnavailable means that Redis could not be reached, did not reply in
	// time, or refused the command. The error wraps the cause.
	ErrUnavailable = errors.New("larder: Redis is unavailable")

	// ErrNoTracking means that the server does not offer client tracking, and
	// [Options.NoTracking] is not set.
	ErrNoTracking = errors.New("larder: the server has no client tracking")
)

// A PanicError is what the callers of [Cache.GetOrSet] get, as a *PanicError,
// when the loader panics or calls [runtime.Goexit]. Its field Value is what the
// loader panicked with, and Stack is where. It is the same type as in the other
// Larder caches.
type PanicError = memory.PanicError

func invalidValue(key string, cause error) error {
	return fmt.Errorf("%w for key %q: %w", ErrInvalidValue, key, cause)
}

func checkTTL(key string, ttl time.Duration) error {
	if err := api.CheckTTL(ttl); err != nil {
		return fmt.Errorf("%w, for key %q", err, key)
	}
	return nil
}

// redact returns err, or a replacement that does not wrap it if its text gives
// a password away. Redis quotes the arguments of a command that it does not
// know, and that command may be AUTH.
func redact(err error, passwords []string) error {
	text, _, _ := strings.Cut(err.Error(), ", with args beginning with")
	for _, p := range passwords {
		if p != "" {
			text = strings.ReplaceAll(text, p, "[password]")
		}
	}
	if text == err.Error() {
		return err
	}
	return errors.New(text)
}

// logErrors returns the default OnError. An outage fails every load alike, so
// it logs one error a second and skips the rest.
func logErrors() func(error) {
	var last atomic.Int64
	return func(err error) {
		if now := time.Now().Unix(); last.Swap(now) != now {
			slog.Warn("larder: a load was not shared", "error", err)
		}
	}
}
