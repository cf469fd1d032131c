// Package memory is a cache for many goroutines at once. It follows the
// JavaScript package @cacheable/memory.
//
// A [Cache] spreads its keys over several stores by hash. It is unbounded, or
// has one of two limits:
//
//   - Capacity keeps the entries most likely to be used again, and is not flushed
//     by a scan. As with no limit, a hit takes no lock. Most services want this.
//   - LRUSize evicts in exact order of use. Every call then takes one lock.
//
// [Cache.GetOrSet], [Cache.GetOrSetMany] and [Wrap] load missing values, with one
// load for all callers of a key.
//
// # Expiry
//
// An entry has expired once the time is after its deadline. It is then never
// returned, but counts in [Cache.Len] and against a limit until a read, a listing,
// an eviction or a check removes it. CheckInterval makes that check regular.
//
// # Clones
//
// By default a value is copied on its way in and on every way out, so nothing
// that one caller does to it is seen by another. That is free for types that share
// no mutable memory, such as numbers, strings and structs of them.
//
// The copy is deep. It follows cycles and unexported fields. It keeps the identity
// of errors, funcs, channels, contexts, [reflect.Type], and handles such as
// *os.File and *time.Location, and a [time.Time] or a netip.Addr equals its copy.
// A mutex in a copy is unlocked. It does not follow an unsafe.Pointer, which
// atomic.Pointer and [sync.Map] hold, and a pointer into the middle of another
// object gets a copy of its own. For such types and for connections, set Clone or
// NoClones. For protocol buffers, prefer their own proto.Clone.
//
// # Callbacks
//
// Weigh, Clone, StoreHashAlgorithm, Now and the function given to Compute may run
// with the cache locked, and must not use it. Every other callback runs unlocked
// and may. After a panic in any of them the cache is consistent and unlocked, and
// the remaining removals have been reported.
package memory
