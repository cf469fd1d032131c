package clone

import (
	"container/list"
	"context"
	"errors"
	"io"
	"math/big"
	"net/netip"
	"os"
	"reflect"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func of[V any](v V) V { return For[V]()(v) }

func TestFlatTypesNeedNoCopy(t *testing.T) {
	require.Nil(t, For[struct {
		n    [3]int
		s    string
		at   time.Time
		addr netip.Addr
		err  error
		f    func()
		ch   chan int
		t    reflect.Type
	}]())
}

func TestCopiesEveryKindOfReference(t *testing.T) {
	type inner struct{ tags []string }
	type value struct {
		p      *inner
		array  [1][]int
		nested [][]byte
		m      map[string]*inner
		boxed  any
		n      *big.Int
	}
	build := func() value {
		return value{
			&inner{[]string{"a"}}, [1][]int{{1}}, [][]byte{{1}, nil, {}},
			map[string]*inner{"k": {[]string{"a"}}, "nil": nil}, inner{[]string{"a"}}, big.NewInt(1),
		}
	}
	original := build()
	copied := of(original)
	original.p.tags[0] = "b"
	original.array[0][0] = 2
	original.nested[0][0] = 2
	original.m["k"].tags[0] = "b"
	original.m["new"] = nil
	original.boxed.(inner).tags[0] = "b"
	original.n.SetInt64(2)
	require.Equal(t, build(), copied)
}

func TestSpareCapacityIsNotShared(t *testing.T) {
	require.Zero(t, cap(of(make([]byte, 0, 8))))
	require.Zero(t, cap(of(make([]float64, 0, 8))))
	require.Nil(t, of([]byte(nil)))
	require.NotNil(t, of([]byte{}))
}

func TestKeepsIdentities(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	kept := []any{
		io.EOF, errors.Join(io.EOF), time.Now(), time.Local, netip.MustParseAddr("fe80::1%eth0"),
		reflect.TypeFor[int](), make(chan int), os.Stdout, ctx,
	}
	for i, copied := range of(kept) {
		require.True(t, kept[i] == copied, "%T", copied)
	}
}

func TestAHeldMutexIsUnlockedInTheCopy(t *testing.T) {
	type guarded struct {
		sync.RWMutex
		mu sync.Mutex
	}
	g := new(guarded)
	g.RLock()
	g.mu.Lock()
	copied := of(g)
	require.True(t, copied.TryLock() && copied.mu.TryLock())
	require.False(t, g.TryLock() || g.mu.TryLock())
}

func TestKeepsTheShapeOfAGraph(t *testing.T) {
	type node struct {
		next *node
		set  map[*node]bool
	}
	first := new(node)
	last := first
	for range 20 { // more than a copier remembers without its map
		last.next = new(node)
		last = last.next
	}
	last.next, first.set = first, map[*node]bool{last: true}

	copied := of(first)
	at := copied
	for range 20 {
		at = at.next
	}
	require.NotSame(t, last, at)
	require.Same(t, copied, at.next)
	require.True(t, copied.set[at])

	slice, m := []any{nil}, map[string]any{}
	slice[0], m["self"] = slice, m
	s := of(slice)
	require.True(t, &s[0] == &s[0].([]any)[0] && &s[0] != &slice[0])
	n := of(m)
	n["mark"] = 1
	require.Len(t, n["self"], 2)
	require.Len(t, m, 1)
}

func TestCopiesAListWithItsSentinel(t *testing.T) {
	l := list.New()
	for i := range 3 {
		l.PushBack(i)
	}
	copied := of(l)
	l.Front().Value = -1
	var got []any
	for e := copied.Front(); e != nil && len(got) < 9; e = e.Next() {
		got = append(got, e.Value)
	}
	require.Equal(t, []any{0, 1, 2}, got)
}

func BenchmarkSmallStruct(b *testing.B) {
	type user struct {
		Name  string
		Roles []string
		Seen  time.Time
	}
	clone, u := For[*user](), &user{"ash", []string{"admin"}, time.Now()}
	for b.Loop() {
		clone(u)
	}
}
