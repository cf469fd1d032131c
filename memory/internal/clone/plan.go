package clone

import (
	"reflect"
	"strings"
	"sync"
	"time"
)

// A plan says what a shallow copy of one type still shares with its original.
type plan struct {
	deep   bool  // it shares something that must be copied
	lock   bool  // it is a mutex, whose holder would never unlock the copy
	fields []int // of a struct: the deep ones
	rings  []int // of a struct: those that point to their own type, like a list's sentinel
}

var plans sync.Map // of reflect.Type to *plan

// planFor need not look behind a pointer, slice or map, so it ends on any type.
func planFor(t reflect.Type) *plan {
	if p, ok := plans.Load(t); ok {
		return p.(*plan)
	}
	p := new(plan)
	switch t.Kind() {
	case reflect.Pointer:
		p.deep = t.Elem().Size() > 0 && !t.Implements(errorType) && !handle(t.Elem())
	case reflect.Interface:
		p.deep = !t.Implements(errorType) && !opaque(t)
	case reflect.Slice, reflect.Map:
		p.deep = true
	case reflect.Array:
		p.deep = t.Len() > 0 && planFor(t.Elem()).deep
	case reflect.Struct:
		if t == reflect.TypeFor[sync.Mutex]() || t == reflect.TypeFor[sync.RWMutex]() {
			p.deep, p.lock = true, true
			break
		}
		for i := range t.NumField() {
			if field := t.Field(i).Type; !opaque(t) && planFor(field).deep {
				p.deep, p.fields = true, append(p.fields, i)
				if pointsToItsType(field) {
					p.rings = append(p.rings, i)
				}
			}
		}
	}
	plans.Store(t, p)
	return p
}

var errorType = reflect.TypeFor[error]()

// opaque reports whether t belongs to a package whose values are
// compared by identity, or are handles that a copy would break.
func opaque(t reflect.Type) bool {
	switch pkg := t.PkgPath(); pkg {
	case "time", "unique", "weak", "reflect", "context", "os", "runtime", "runtime/cgo":
		return true
	default:
		// A protocol buffer points into that package, at the one description of its type.
		return strings.HasPrefix(pkg, "internal/") || strings.HasPrefix(pkg, "google.golang.org/protobuf/internal/")
	}
}

// handle reports whether a pointer to t must keep its identity. A time.Time is
// opaque, yet a pointer to one is only an optional field, which a caller may set.
func handle(t reflect.Type) bool {
	return t.Kind() == reflect.Struct && opaque(t) && t != reflect.TypeFor[time.Time]()
}

func pointsToItsType(t reflect.Type) bool {
	if t.Kind() != reflect.Struct {
		return false
	}
	for field := range t.Fields() {
		if field.Type.Kind() == reflect.Pointer && field.Type.Elem() == t {
			return true
		}
	}
	return false
}
