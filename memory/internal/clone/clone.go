// Package clone makes deep copies. Package memory's comment says what is copied.
package clone

import (
	"reflect"
	"slices"
	"sync"
)

// For returns a function that copies a V, or nil if assignment already does.
func For[V any]() func(V) V {
	if !planFor(reflect.TypeFor[V]()).deep {
		return nil
	}
	for _, common := range []any{cloneFlat[byte], cloneFlat[string], cloneFlat[int]} {
		if f, ok := common.(func(V) V); ok {
			return f
		}
	}
	return func(value V) V {
		c := copiers.Get().(*copier)
		c.detach(reflect.ValueOf(&value).Elem())
		c.finish()
		if len(c.seenMore) == 0 && cap(c.todo) <= 64 {
			*c = copier{todo: c.todo}
			copiers.Put(c)
		}
		return value
	}
}

func cloneFlat[E any](s []E) []E {
	if s == nil {
		return nil
	}
	return append([]E{}, s...)
}

// A copier makes one deep copy. It works from a list, not by recursion, so a long
// chain of pointers cannot overflow the stack.
type copier struct {
	todo []job

	// What has been copied, so that cycles end and what was shared stays shared
	// within the copy. Most values need only the array.
	seen     [8]copied
	seenLen  int
	seenMore map[object]reflect.Value
}

var copiers = sync.Pool{New: func() any { return new(copier) }}

// A job is a new pointer, slice or map whose contents have yet to be detached.
type job struct{ to, from reflect.Value }

// An object identifies a pointer, slice or map of the original. All of those were
// on the heap together, so their addresses are distinct and do not move.
type object struct {
	typ  reflect.Type
	addr uintptr
	len  int
}

type copied struct {
	object
	copy reflect.Value
}

// detach changes v, which is settable and deep, to refer to new memory only. That
// memory is not itself detached until finish returns.
func (c *copier) detach(v reflect.Value) {
	switch v.Kind() {
	case reflect.Struct:
		p := planFor(v.Type())
		if p.lock {
			v.SetZero()
		}
		for _, i := range p.fields {
			c.detach(field(v, i))
		}
	case reflect.Array:
		for i := range v.Len() {
			c.detach(v.Index(i))
		}
	case reflect.Interface:
		if held := v.Elem(); held.IsValid() && planFor(held.Type()).deep && !held.Type().Implements(errorType) {
			v.Set(c.detached(held))
		}
	default:
		if !v.IsNil() {
			v.Set(c.copyOf(v))
		}
	}
}

// detached is detach for a value that cannot be set.
func (c *copier) detached(v reflect.Value) reflect.Value {
	settable := reflect.New(v.Type()).Elem()
	settable.Set(v)
	c.detach(settable)
	return settable
}

// copyOf returns the copy of a pointer, slice or map.
func (c *copier) copyOf(v reflect.Value) reflect.Value {
	t := v.Type()
	o := object{typ: t, addr: v.Pointer()}
	if t.Kind() == reflect.Slice {
		o.len = v.Len()
	}
	if to, ok := c.lookUp(o); ok {
		return to
	}
	var j job
	switch t.Kind() {
	case reflect.Pointer:
		j.to = reflect.New(t.Elem())
		j.to.Elem().Set(v.Elem())
		for _, i := range planFor(t.Elem()).rings {
			inner := field(j.to.Elem(), i).Addr()
			c.remember(object{typ: inner.Type(), addr: v.Elem().Field(i).UnsafeAddr()}, inner)
		}
	case reflect.Slice:
		j.to = reflect.MakeSlice(t, o.len, o.len)
		reflect.Copy(j.to, v)
	default:
		j.to = reflect.MakeMapWithSize(t, v.Len())
		j.from = reflect.ValueOf(v.Interface()) // v itself is about to be overwritten
	}
	c.remember(o, j.to)
	if j.from.IsValid() || planFor(t.Elem()).deep {
		c.todo = append(c.todo, j)
	}
	return j.to
}

func (c *copier) finish() {
	for n := len(c.todo); n > 0; n = len(c.todo) {
		j := c.todo[n-1]
		c.todo = slices.Delete(c.todo, n-1, n)
		switch j.to.Kind() {
		case reflect.Pointer:
			c.detach(j.to.Elem())
		case reflect.Slice:
			for i := range j.to.Len() {
				c.detach(j.to.Index(i))
			}
		default:
			c.fillMap(j.to, j.from)
		}
	}
}

func (c *copier) fillMap(to, from reflect.Value) {
	t := to.Type()
	key, value := reflect.New(t.Key()).Elem(), reflect.New(t.Elem()).Elem()
	deepKey, deepValue := planFor(t.Key()).deep, planFor(t.Elem()).deep
	for at := from.MapRange(); at.Next(); {
		key.SetIterKey(at)
		value.SetIterValue(at)
		if deepKey {
			c.detach(key)
		}
		if deepValue {
			c.detach(value)
		}
		to.SetMapIndex(key, value)
	}
}

func (c *copier) lookUp(o object) (reflect.Value, bool) {
	for _, s := range c.seen[:c.seenLen] {
		if s.addr == o.addr && s.object == o {
			return s.copy, true
		}
	}
	to, ok := c.seenMore[o]
	return to, ok
}

func (c *copier) remember(o object, to reflect.Value) {
	if c.seenLen < len(c.seen) {
		c.seen[c.seenLen] = copied{o, to}
		c.seenLen++
		return
	}
	if c.seenMore == nil {
		c.seenMore = map[object]reflect.Value{}
	}
	c.seenMore[o] = to
}
