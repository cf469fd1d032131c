package memory

import (
	"crypto/md5"
	"crypto/sha256"
	"crypto/sha512"
	"encoding/binary"
)

// DJB2 is a StoreHashAlgorithm: Bernstein's hash of the key's bytes, in its
// exclusive-or form, modulo stores.
func DJB2[K ~string](key K, stores int) int {
	h := uint32(5381)
	for i := range len(key) {
		h = h*33 ^ uint32(key[i])
	}
	return reduce(uint64(h), stores)
}

// MD5 is a StoreHashAlgorithm: the first eight bytes of that digest of the key,
// big-endian, modulo stores.
func MD5[K ~string](key K, stores int) int {
	sum := md5.Sum([]byte(key))
	return reduce(binary.BigEndian.Uint64(sum[:]), stores)
}

// SHA256 is a StoreHashAlgorithm like [MD5].
func SHA256[K ~string](key K, stores int) int {
	sum := sha256.Sum256([]byte(key))
	return reduce(binary.BigEndian.Uint64(sum[:]), stores)
}

// SHA512 is a StoreHashAlgorithm like [MD5].
func SHA512[K ~string](key K, stores int) int {
	sum := sha512.Sum512([]byte(key))
	return reduce(binary.BigEndian.Uint64(sum[:]), stores)
}

func reduce(h uint64, stores int) int { return int(h % uint64(max(stores, 1))) }
