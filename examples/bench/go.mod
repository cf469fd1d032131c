module github.com/larder-go/larder/examples/bench

go 1.26.0

require (
	github.com/larder-go/larder/lru v0.0.0-00010101000000-000000000000
	github.com/larder-go/larder/lrumap v0.0.0-00010101000000-000000000000
	github.com/larder-go/larder/memory v0.0.0-00010101000000-000000000000
	github.com/larder-go/larder/ttlcache v0.0.0-00010101000000-000000000000
)
