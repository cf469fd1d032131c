package redistier

import (
	"bytes"
	"encoding/json"
	"fmt"
)

// A Codec turns values into the bytes that Redis holds, and back. Its methods
// are called from many goroutines at once.
type Codec[V any] interface {
	// Marshal returns the bytes of v. The cache copies them.
	Marshal(v V) ([]byte, error)

	// Unmarshal returns the value that data stands for. It may keep data.
	Unmarshal(data []byte) (V, error)
}

type jsonCodec[V any] struct{}

// Marshal passes a pointer, so that it finds the same methods as Unmarshal.
func (jsonCodec[V]) Marshal(v V) ([]byte, error) { return json.Marshal(&v) }

func (c jsonCodec[V]) Unmarshal(data []byte) (V, error) {
	var v V
	if err := json.Unmarshal(data, &v); err != nil {
		return v, err
	}
	// Package json reads null into any type by leaving it zero. That is a
	// value only for the types that are written as null.
	if isNull(data) {
		if again, err := c.Marshal(v); err != nil || !isNull(again) {
			return v, fmt.Errorf("JSON null is not a value of type %T", v)
		}
	}
	return v, nil
}

func isNull(data []byte) bool { return string(bytes.TrimSpace(data)) == "null" }
