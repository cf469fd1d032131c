// Package argkey spells a function's argument as text, so that two values of one
// type have the same spelling only if they have the same contents.
package argkey

import (
	"bytes"
	"fmt"
	"reflect"
	"slices"
	"strconv"
)

// For returns a function that appends the spelling of an A, or an error if an A
// can be told from another by more than its contents.
func For[A any]() (func([]byte, A) []byte, error) {
	if err := check(reflect.TypeFor[A](), nil); err != nil {
		return nil, err
	}
	return func(b []byte, arg A) []byte { return spell(b, reflect.ValueOf(arg)) }, nil
}

// check is given the types that enclose t.
func check(t reflect.Type, outer []reflect.Type) error {
	if slices.Contains(outer, t) {
		return fmt.Errorf("a %v can contain itself", t)
	}
	outer = append(outer, t)
	switch t.Kind() {
	case reflect.Pointer, reflect.UnsafePointer, reflect.Func, reflect.Chan, reflect.Interface:
		return fmt.Errorf("an argument of type %v has no default key, because of the %v", outer[0], t)
	case reflect.Array, reflect.Slice:
		return check(t.Elem(), outer)
	case reflect.Map:
		if err := check(t.Key(), outer); err != nil {
			return err
		}
		return check(t.Elem(), outer)
	case reflect.Struct:
		for field := range t.Fields() {
			if err := check(field.Type, outer); err != nil {
				return err
			}
		}
	}
	return nil
}

func spell(b []byte, v reflect.Value) []byte {
	switch kind := v.Kind(); {
	case kind == reflect.String:
		return strconv.AppendQuote(b, v.String())
	case kind == reflect.Bool:
		return strconv.AppendBool(b, v.Bool())
	case v.CanInt():
		return strconv.AppendInt(b, v.Int(), 10)
	case v.CanUint():
		return strconv.AppendUint(b, v.Uint(), 10)
	case v.CanFloat():
		return strconv.AppendFloat(b, v.Float(), 'g', -1, 64)
	case v.CanComplex():
		return append(b, strconv.FormatComplex(v.Complex(), 'g', -1, 128)...)
	case kind == reflect.Struct:
		return spellList(b, v.NumField(), v.Field)
	case kind != reflect.Array && v.IsNil():
		return append(b, "nil"...)
	case kind == reflect.Map:
		var pairs [][]byte
		for key, value := range v.Seq2() {
			pairs = append(pairs, spell(append(spell(nil, key), '='), value))
		}
		slices.SortFunc(pairs, bytes.Compare)
		return append(append(append(b, '['), bytes.Join(pairs, []byte{','})...), ']')
	default:
		return spellList(b, v.Len(), v.Index)
	}
}

func spellList(b []byte, n int, element func(int) reflect.Value) []byte {
	b = append(b, '[')
	for i := range n {
		if i > 0 {
			b = append(b, ',')
		}
		b = spell(b, element(i))
	}
	return append(b, ']')
}
