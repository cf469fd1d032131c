package redistier

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/redis/rueidis"
)

// leaseTerms is for how many times its TTL a lease is kept. Without a limit, one
// stuck loader would hang its key in every process.
const leaseTerms = 10

// A lease is the right to load an entry and store it. Every write of the entry
// ends the lease in Redis, which is what keeps the load from being stored.
//
// It counts as having entered its remote until it ends, so that Close waits for
// its release, and other processes do not have to wait for its expiry.
type lease struct {
	remote      *remote
	name, token string
	ttl         time.Duration
	ending      atomic.Bool
	ended       chan struct{}
}

// A claim is the outcome of asking for a lease. With neither an entry nor the
// lease, another holds it.
type claim struct {
	found bool // there is an entry, and value is its content
	value rueidis.RedisMessage
	pttl  int64  // of the entry, or of another's lease
	lease *lease // the caller must end it
}

// acquire returns the entry called name if there is one, and else tries to lease
// it. Once sent, the request ignores ctx: a lease nobody knows of is not released.
func (r *remote) acquire(ctx context.Context, name string, ttl time.Duration) (claim, error) {
	if err := r.enter(); err != nil {
		return claim{}, err
	}
	defer r.leave()
	if err := ctx.Err(); err != nil {
		return claim{}, err
	}

	l := &lease{remote: r, name: name, token: rand.Text(), ttl: ttl, ended: make(chan struct{})}
	reply := l.send(acquireScript, millis(ttl))
	if reply.err != nil {
		return claim{}, reply.err
	}
	fields, err := reply.msg.ToArray()
	switch {
	case err != nil:
		return claim{}, r.unavailable(err)
	case len(fields) == 0:
		r.busy.Add(1) // enter could refuse by now; this call's own count makes it safe
		return claim{lease: l}, nil
	case len(fields) == 1:
		return claim{pttl: integer(fields[0])}, nil
	}
	return claim{found: true, pttl: integer(fields[0]), value: fields[1]}, nil
}

// keep renews the lease until it ends. It releases the lease itself when the load
// is cancelled or time is up, without waiting for the loader to notice. It calls
// lost if the lease goes while the load still has callers.
func (l *lease) keep(ctx context.Context, lost func()) error {
	renew := time.NewTicker(l.ttl / 3)
	defer renew.Stop()
	limit := time.NewTimer(leaseTerms * l.ttl)
	defer limit.Stop()
	for {
		select {
		case <-l.ended:
			return nil
		case <-ctx.Done():
			return l.release()
		case <-limit.C:
			lost()
			tooLong := fmt.Errorf("larder: still loading after %d times the LeaseTTL of %v", leaseTerms, l.ttl)
			return errors.Join(tooLong, l.release())
		case <-renew.C:
			// A failure leaves two more attempts before the lease expires.
			r := l.remote.do(ctx, l.remote.script(renewScript, l.name, l.token, millis(l.ttl)))[0]
			if r.err == nil && integer(r.msg) == 0 {
				renew.Stop()
				lost()
			}
		}
	}
}

// commit ends the lease and stores data, unless the lease has already ended.
func (l *lease) commit(data string, ttl time.Duration) error {
	return l.end(commitScript, data, millis(ttl))
}

// release ends the lease, unless it has already ended.
func (l *lease) release() error { return l.end(releaseScript) }

func (l *lease) end(script string, args ...string) error {
	if l.ending.Swap(true) {
		return nil
	}
	close(l.ended)
	defer l.remote.leave()
	return l.send(script, args...).err
}

func (l *lease) send(script string, args ...string) reply {
	r := l.remote
	return r.send(context.Background(), r.client, r.script(script, l.name, append([]string{l.token}, args...)...))[0]
}
