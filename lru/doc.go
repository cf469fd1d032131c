// Package lru is a cache that evicts the least recently used entry. It follows
// the JavaScript package lru-cache.
//
// A [Cache] is safe for concurrent use. It can be bounded by a count of entries,
// by their total size, by their age, or by any mix of those; see [Options]. A
// feature that is not used costs no memory per entry. Once the cache is full,
// neither a hit nor an insert allocates.
//
// [Cache.Fetch] loads missing values, with one load for all callers of a key, and
// can serve a stale value while it does. [Cache.Dump] and [Cache.Load] carry the
// contents across a restart. The methods whose names end in With take an
// [Override] of the options for one call, and report a [Status].
//
// # Expiry
//
// An entry is stale once its age is more than its TTL. A stale entry is not
// returned, but keeps its place until it is read, evicted or purged, and counts
// in [Cache.Len] until then. Set TTLAutopurge to have it removed at once.
//
// # Callbacks
//
// Dispose, SizeCalculation, Equal, Now and the function given to Compute may
// run with the cache locked, and must not use it. Every other callback runs
// unlocked and may. After a panic in any of them the cache is consistent and
// unlocked, and the remaining removals have been reported.
package lru
