package clone

import (
	"reflect"
	"unsafe"
)

// field returns field i of the addressable struct v in a form that can be read
// and set even if it is unexported. Package reflect has no safe way to do that.
// The pointer has the field's own type and address, so no memory is reinterpreted.
func field(v reflect.Value, i int) reflect.Value {
	f := v.Field(i)
	if f.CanSet() {
		return f
	}
	return reflect.NewAt(f.Type(), unsafe.Pointer(f.UnsafeAddr())).Elem()
}
