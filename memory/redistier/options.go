package redistier

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/redis/rueidis"

	"github.com/larder-go/larder/internal/api"
	"github.com/larder-go/larder/memory"
)

// Forever, as a TTL, means no expiry.
const Forever time.Duration = memory.Forever

// Options configure a [Cache]. Redis.InitAddress and Prefix are required, and a
// zero field means "not given". No number or duration may be negative.
type Options[V any] struct {
	// Redis says where the servers are and how to log in. [rueidis.ParseURL]
	// makes one from a URL. A cluster is recognized from its addresses, and
	// Sentinel is chosen by Sentinel.MasterSet.
	//
	// The cache has its own connections, one for each server, and decides how
	// they pipeline, retry and time out. It overrides AlwaysPipelining,
	// BlockingPipeline, DisableAutoPipelining, DisableRetry, PipelineMultiplex,
	// ConnWriteTimeout and the dialers' KeepAlive. New refuses the fields that
	// would break its guarantees: OnInvalidations, ClientTrackingOptions,
	// ConnLifetime, Standalone.EnableRedirect, those for reading from replicas
	// and, without NoTracking, DisableCache and AlwaysRESP2.
	Redis rueidis.ClientOption

	// Prefix starts the name of every entry in Redis, and may hold any bytes.
	// The cache owns all names that start with it, so end it with a separator:
	// clearing "user" would also remove "users:1". It may not overlap with
	// "!lease:{", which starts the names of leases.
	Prefix string

	// TTL is the lifetime in Redis of an entry that is not given its own.
	// Lifetimes round up to a millisecond. The default is no expiry.
	TTL time.Duration

	// Codec encodes the values. The default is [encoding/json], so only what
	// survives a round trip through JSON is kept.
	Codec Codec[V]

	// LocalCapacity is the most copies that this process keeps. The default is
	// 10,000.
	LocalCapacity int

	// LocalTTL is the longest that a local copy lives. The default is a minute.
	// With Forever, only the Redis entry's lifetime limits it.
	LocalTTL time.Duration

	// TTLResolution lets local hits reuse a reading of the clock for about this
	// long, as in package memory, which makes them twice as quick. The price is
	// that a copy can outlive its entry, or LocalTTL, by as much, or by tens of
	// milliseconds when every core is busy. By default each hit reads the clock.
	TTLResolution time.Duration

	// NoClones lets callers share one local copy, which they must then leave
	// unchanged. By default each gets a deep copy, as in package memory.
	NoClones bool

	// Clone replaces the default deep copy, which does not suit every type: for
	// protocol buffers, pass proto.CloneOf. It must be safe for concurrent use
	// and must not use the cache.
	Clone func(V) V

	// NoTracking is for servers and proxies without client tracking. The cache
	// then hears of no other client's writes and of no lost connection, and a
	// local copy can be out of date for as long as LocalTTL.
	NoTracking bool

	// Timeout limits each round trip to Redis, connecting included. A silent
	// connection is given up within one and a half times as long. The default
	// is two seconds, and the range is from a millisecond to an hour.
	Timeout time.Duration

	// LeaseTTL is how long a process that dies during a load holds up the
	// others. A live process renews its lease, but for no longer than ten times
	// LeaseTTL, so a load that takes longer is not stored. The default is five
	// seconds, and the range is from a millisecond to an hour.
	LeaseTTL time.Duration

	// OnError receives the errors that no call returns: those that GetOrSet
	// survives, such as an outage. It is called from many goroutines, with no
	// lock held, and may use the cache. The default logs a warning with
	// [log/slog], at most once a second.
	OnError func(error)
}

// withDefaults returns o with its zero fields filled in, or why it is invalid.
func (o Options[V]) withDefaults() (Options[V], error) {
	o.LocalCapacity = cmp.Or(o.LocalCapacity, 10_000)
	o.LocalTTL = cmp.Or(o.LocalTTL, time.Minute)
	o.Timeout = cmp.Or(o.Timeout, 2*time.Second)
	o.LeaseTTL = cmp.Or(o.LeaseTTL, 5*time.Second)
	if o.Codec == nil {
		o.Codec = jsonCodec[V]{}
	}
	if o.OnError == nil {
		o.OnError = logErrors()
	}
	return o, cmp.Or(
		checkRedis(&o.Redis, !o.NoTracking),
		checkPrefix(o.Prefix),
		api.CheckLifetime("TTL", o.TTL),
		api.CheckLifetime("LocalTTL", o.LocalTTL),
		api.CheckOption("TTLResolution", o.TTLResolution),
		api.CheckCount("LocalCapacity", o.LocalCapacity),
		checkWait("Timeout", o.Timeout),
		checkWait("LeaseTTL", o.LeaseTTL),
	)
}

func checkPrefix(prefix string) error {
	switch {
	case prefix == "":
		return api.InvalidOption("Prefix is required, or Clear would empty the database")
	case strings.HasPrefix(prefix, leaseMark), strings.HasPrefix(leaseMark, prefix):
		return api.InvalidOption("Prefix %q overlaps with %q, which marks leases", prefix, leaseMark)
	}
	return nil
}

// checkWait refuses a bare number, and a wait so long that it would be a hang.
func checkWait(name string, d time.Duration) error {
	if d < time.Millisecond || d > time.Hour {
		return api.InvalidOption("%s is %v, not between a millisecond and an hour", name, d)
	}
	return nil
}

func checkRedis(r *rueidis.ClientOption, tracking bool) error {
	isURL := func(addr string) bool { return strings.Contains(addr, "://") || strings.Contains(addr, "@") }
	switch {
	case len(r.InitAddress) == 0:
		return api.InvalidOption("Redis.InitAddress is required")
	case slices.ContainsFunc(r.InitAddress, isURL): // not quoted: it may hold a password
		return api.InvalidOption("Redis.InitAddress takes host:port; for a URL, use rueidis.ParseURL")
	case r.OnInvalidations != nil, r.ClientTrackingOptions != nil:
		return api.InvalidOption("Redis.OnInvalidations and Redis.ClientTrackingOptions belong to the cache")
	case r.ReplicaOnly, r.SendToReplicas != nil, r.ReplicaSelector != nil, len(r.Standalone.ReplicaAddress) > 0: //nolint:staticcheck // rueidis still honours ReplicaSelector
		return api.InvalidOption("Redis asks for reads from replicas, which could miss a write")
	case r.Sentinel.TopologyRefreshInterval < 0, r.ClusterOption.ShardsRefreshInterval < 0:
		return api.InvalidOption("Redis has a negative refresh interval")
	case r.ConnLifetime != 0, r.Standalone.EnableRedirect: // rueidis then repeats pipelines
		return api.InvalidOption("with Redis.ConnLifetime or Redis.Standalone.EnableRedirect, a write could be applied twice")
	case tracking && (r.DisableCache || r.AlwaysRESP2):
		return api.InvalidOption("Redis.DisableCache and Redis.AlwaysRESP2 turn tracking off, which needs NoTracking")
	}
	return nil
}
