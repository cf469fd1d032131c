package redistier

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"slices"
	"strings"
	"time"

	"github.com/redis/rueidis"

	"github.com/larder-go/larder/internal/load"
)

// connect opens the connections. Unless o.NoTracking is set, invalidate is
// called with the names that changed, or with nil when any may have.
func connect[V any](ctx context.Context, o *Options[V], invalidate func([]rueidis.RedisMessage)) (*remote, error) {
	if err := load.ContextError(ctx); err != nil {
		return nil, err
	}
	life, hangUp := context.WithCancel(context.Background())
	r := &remote{
		timeout:   o.Timeout,
		passwords: []string{o.Redis.Password, o.Redis.Sentinel.Password},
		hangUp:    hangUp,
	}
	opt := clientOption(o, invalidate)
	opt.DialCtxFn = dialUntil(life, &o.Redis)

	result := make(chan error)
	go func() { // NewClient takes no context
		var err error
		r.client, err = rueidis.NewClient(opt)
		select {
		case result <- err:
		case <-life.Done():
			r.close()
		}
	}()
	select {
	case <-ctx.Done():
		hangUp()
		return nil, load.ContextError(ctx)
	case err := <-result:
		if err == nil {
			return r, nil
		}
		r.close()
		if errors.Is(err, rueidis.ErrNoCache) {
			return nil, r.refusal(err)
		}
		return nil, r.unavailable(err)
	}
}

// clientOption sets rueidis up to keep one invariant: every reply comes on a
// connection that tracks the prefix, and that calls invalidate(nil) when it
// ends. A copy is therefore covered by its own connection, whichever server
// that leads to, and there is no moment at which tracking is "not back yet".
func clientOption[V any](o *Options[V], invalidate func([]rueidis.RedisMessage)) rueidis.ClientOption {
	opt := o.Redis
	opt.InitAddress = slices.Clone(opt.InitAddress) // ShuffleInit writes to it

	opt.DisableCache = o.NoTracking
	if !o.NoTracking {
		// NOLOOP is left out. It would also hide the expiries that this cache's
		// reads cause, and the late effect of a write that was given up.
		opt.ClientTrackingOptions = []string{"BCAST", "PREFIX", o.Prefix}
		opt.OnInvalidations = invalidate
	}

	// One connection to a server, with a goroutine always reading it. A second
	// would get every invalidation again, and could reorder commands.
	opt.AlwaysPipelining = true
	opt.DisableAutoPipelining = false
	opt.PipelineMultiplex = -1
	opt.BlockingPipeline = -1

	// rueidis would retry for as long as an outage lasts. See remote.exchange.
	opt.DisableRetry = true

	// rueidis pings after a whole KeepAlive period without a reply, and closes
	// the connection ConnWriteTimeout later: two periods and a timeout at most,
	// which leaves the scheduler a tenth of Timeout within the promised bound.
	opt.ConnWriteTimeout = o.Timeout
	for _, d := range []*net.Dialer{&opt.Dialer, &opt.Sentinel.Dialer} {
		d.KeepAlive = o.Timeout / 5
		d.Timeout = cmp.Or(d.Timeout, o.Timeout)
	}

	// Without this, one missed event would leave the cache on a demoted server.
	opt.Sentinel.TopologyRefreshInterval = cmp.Or(opt.Sentinel.TopologyRefreshInterval, 5*time.Second)
	return opt
}

// refusal explains rueidis.ErrNoCache, which stands for a server without RESP3,
// and for any error reply to any CLIENT command of the handshake.
func (r *remote) refusal(cause error) error {
	// rueidis ends its message with advice about its own options.
	reply := strings.TrimSpace(strings.TrimSuffix(cause.Error(), rueidis.ErrNoCache.Error()))
	detail := errors.New(cmp.Or(reply, "it does not speak RESP3"))
	if reply != "" && (!strings.Contains(reply, "[CLIENT TRACKING ") || strings.HasPrefix(reply, "BUSY ")) {
		return r.unavailable(detail)
	}
	return fmt.Errorf("%w (%v); set Options.NoTracking to rely on LocalTTL alone",
		ErrNoTracking, redact(detail, r.passwords))
}

type dialFunc = func(context.Context, string, *net.Dialer, *tls.Config) (net.Conn, error)

// dialUntil dials as rueidis would, and closes the connections when life ends.
// Closing the client is not enough: it overlooks a connection that is still
// being set up, which then stays open for good.
func dialUntil(life context.Context, opt *rueidis.ClientOption) dialFunc {
	dial, noDelay := dialOf(opt), !opt.DisableTCPNoDelay
	return func(ctx context.Context, addr string, d *net.Dialer, config *tls.Config) (net.Conn, error) {
		if life.Err() != nil {
			return nil, rueidis.ErrClosing
		}
		conn, err := dial(ctx, addr, d, config)
		if err != nil {
			return nil, err
		}
		if !noDelay {
			enableNagle(conn)
		}
		return &boundConn{conn, context.AfterFunc(life, func() { conn.Close() })}, nil
	}
}

func dialOf(opt *rueidis.ClientOption) dialFunc {
	if opt.DialCtxFn != nil {
		return opt.DialCtxFn
	}
	custom := opt.DialFn
	return func(ctx context.Context, addr string, d *net.Dialer, config *tls.Config) (net.Conn, error) {
		switch {
		case custom != nil:
			return custom(addr, d, config)
		case config != nil:
			return (&tls.Dialer{NetDialer: d, Config: config}).DialContext(ctx, "tcp", addr)
		}
		return d.DialContext(ctx, "tcp", addr)
	}
}

// enableNagle stands in for rueidis, which cannot see through a boundConn.
func enableNagle(conn net.Conn) {
	if c, ok := conn.(*tls.Conn); ok {
		conn = c.NetConn()
	}
	if c, ok := conn.(*net.TCPConn); ok {
		_ = c.SetNoDelay(false) // only a matter of speed
	}
}

type boundConn struct {
	net.Conn
	unbind func() bool
}

func (c *boundConn) Close() error {
	c.unbind()
	return c.Conn.Close()
}
