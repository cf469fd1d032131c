package load

import (
	"context"
	"time"

	"github.com/larder-go/larder/internal/api"
)

// CheckLoader refuses a nil loader, which would otherwise fail only on a miss.
func CheckLoader[V any](loader func(context.Context) (V, error)) error {
	if loader == nil {
		return api.InvalidOption("the loader is nil")
	}
	return nil
}

// A Load is one key's share of a Run.
type Load[V any] struct {
	Run *Run

	// The loader's goroutine sets these, and waiters read them once the run has
	// ended without error. Only a run for several keys can leave Found false.
	Value V
	Found bool
}

// Result waits for the load, and then leaves its run.
func (l *Load[V]) Result(ctx context.Context) (value V, err error) {
	defer l.Run.Leave()
	if err := l.Run.Wait(ctx); err != nil {
		return value, err
	}
	return l.Value, nil
}

// A Group tracks the loads for the keys behind one lock. Every method needs
// that lock, so a miss and the start of its load are one step, and so are the
// end of a load and the storing of its result. The zero Group is ready to use.
type Group[K comparable, V any] struct {
	joinable map[K]*Load[V]
	running  map[*Load[V]]struct{} // the superseded ones too, for Stop
	grown    bool                  // the maps are worth dropping once empty
}

// Join adds the caller to the waiters of key's load. It returns nil if there is
// no load to join.
func (g *Group[K, V]) Join(key K) *Load[V] {
	if l := g.joinable[key]; l != nil && l.Run.join() {
		return l
	}
	return nil
}

// Add makes r the load of key. Whatever settles r must call Finish.
func (g *Group[K, V]) Add(key K, r *Run) *Load[V] {
	if g.running == nil {
		g.joinable, g.running = map[K]*Load[V]{}, map[*Load[V]]struct{}{}
	}
	l := &Load[V]{Run: r}
	g.joinable[key] = l
	g.running[l] = struct{}{}
	g.grown = g.grown || len(g.running) > 64
	return l
}

// Start begins a load of key alone, with the caller as its first waiter. When
// loader ends, settle is called with no lock held; see Run.Go. It must call Finish.
func (g *Group[K, V]) Start(ctx context.Context, key K, timeout time.Duration,
	loader func(context.Context) (V, error), settle func(*Load[V], error) error,
) *Load[V] {
	l := g.Add(key, NewRun(ctx, timeout))
	l.Run.Go(func(ctx context.Context) (err error) {
		l.Value, err = loader(ctx)
		l.Found = true
		return err
	}, func(err error) error { return settle(l, err) })
	return l
}

// Finish forgets l, and reports whether its result may be stored: it was not
// superseded, and someone still waits for it.
func (g *Group[K, V]) Finish(key K, l *Load[V]) bool {
	current := g.joinable[key] == l
	if current {
		delete(g.joinable, key)
	}
	delete(g.running, l)
	if g.grown && len(g.running) == 0 {
		*g = Group[K, V]{}
	}
	return current && l.Run.wanted()
}

// Supersede records a write or removal of key. Its load goes on for those who
// wait, but cannot be joined and will not be stored.
func (g *Group[K, V]) Supersede(key K) {
	if len(g.joinable) != 0 {
		delete(g.joinable, key)
	}
}

// SupersedeAll is Supersede for every key.
func (g *Group[K, V]) SupersedeAll() { clear(g.joinable) }

// Stop cancels every load, and fails its waiters with ErrClosed.
func (g *Group[K, V]) Stop() {
	g.SupersedeAll()
	for l := range g.running {
		l.Run.cancel(api.ErrClosed)
	}
}
