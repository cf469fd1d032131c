package lru

import "time"

// An Outcome says how a call found its key. It is empty where it does not apply.
type Outcome string

// The values of [Outcome]. [Status] says which call gives which.
const (
	OutcomeHit      Outcome = "hit"      // the entry was fresh
	OutcomeStale    Outcome = "stale"    // the entry was stale
	OutcomeMiss     Outcome = "miss"     // there was no entry, or none was stored
	OutcomeAdd      Outcome = "add"      // a new entry was stored
	OutcomeUpdate   Outcome = "update"   // the entry had the same value
	OutcomeReplace  Outcome = "replace"  // the entry had another value
	OutcomeFetching Outcome = "fetching" // a get found a flight under way
	OutcomeInflight Outcome = "inflight" // a fetch joined a flight
	OutcomeRefresh  Outcome = "refresh"  // the entry was fresh, but ForceRefresh was given
	OutcomeGet      Outcome = "get"      // there is no FetchMethod, so the fetch was a get
)

// A Status tells what one call did, as of the moment that it returned. Fields
// that do not apply to the call are zero.
type Status[V any] struct {
	Set   Outcome // add, update, replace or miss; a fetch that stores sets it too
	Get   Outcome // hit, stale, miss or fetching
	Has   Outcome // hit, stale or miss
	Fetch Outcome // hit, stale, miss, refresh, inflight or get

	// These four are set if the entry has a TTL.
	TTL          time.Duration
	Start        time.Time     // when its age began
	Now          time.Time     // when the call looked
	RemainingTTL time.Duration // Start + TTL - Now; negative if stale

	Size                 int  // of the entry written, if sizes are tracked
	MaxEntrySizeExceeded bool // the entry was too large to store
	OldValue             V    // the value that an update or a replace found
	ReturnedStale        bool // the value returned is stale, or is being refreshed

	FetchDispatched   bool  // this call started FetchMethod
	FetchResolved     bool  // FetchMethod returned a value
	FetchUpdated      bool  // that value was stored
	FetchRejected     bool  // FetchMethod failed
	FetchAborted      bool  // the flight was aborted, or the caller's context ended
	FetchAbortIgnored bool  // the flight went on regardless
	FetchError        error // why it failed or was aborted
}
