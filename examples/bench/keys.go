package main

import (
	"encoding/binary"
	"encoding/hex"
	"math"
	"math/rand/v2"
	"strings"
)

type key interface{ string | uint64 }

// The kinds of key, as a row's name gives them.
const (
	stringKeys = "string"
	uint64Keys = "uint64"
)

const golden = 0x9e3779b97f4a7c15 // 2^64 over the golden ratio

// scramble maps numbers one to one onto keys with no pattern, which a cache
// that takes an integer for its own hash needs.
func scramble(id int) uint64 {
	x := (uint64(id) + 1) * golden
	x = (x ^ x>>32) * golden
	return x ^ x>>32
}

// makeKeys returns the keys with these numbers. A string has 16 bytes of its
// own, as one read from a request would, so a cache cannot recognise it by its
// address.
func makeKeys[K key](ids []int) []K {
	keys := make([]K, len(ids))
	switch keys := any(keys).(type) {
	case []uint64:
		for i, id := range ids {
			keys[i] = scramble(id)
		}
	case []string:
		const size = 16
		var text strings.Builder
		text.Grow(size * len(ids))
		for i, id := range ids {
			var raw [size / 2]byte
			var digits [size]byte
			binary.BigEndian.PutUint64(raw[:], scramble(id))
			hex.Encode(digits[:], raw[:])
			text.Write(digits[:])
			keys[i] = text.String()[i*size:]
		}
	}
	return keys
}

// sequence returns n consecutive numbers.
func sequence(first, n int) []int {
	ids := make([]int, n)
	for i := range ids {
		ids[i] = first + i
	}
	return ids
}

// zipf draws n ranks below population, rank r about 1/(r+1) as often as rank 0.
// It inverts the continuous form of the law, since [rand.Zipf] refuses an
// exponent of 1.
func zipf(rng *rand.Rand, population, n int) []int {
	span := math.Log(2*float64(population) + 1)
	ranks := make([]int, n)
	for i := range ranks {
		ranks[i] = min(int((math.Exp(span*rng.Float64())-1)/2), population-1)
	}
	return ranks
}
