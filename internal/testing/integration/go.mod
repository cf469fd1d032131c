module github.com/larder-go/larder/internal/testing/integration

go 1.26.0

require (
	github.com/anishathalye/porcupine v1.3.1
	github.com/larder-go/larder/lru v0.0.0-20261224102219-c8f5a7ad841a
	github.com/larder-go/larder/lrumap v0.0.0-20261224102219-c8f5a7ad841a
	github.com/larder-go/larder/memory v0.0.0-20261224135937-27f471817641
	github.com/larder-go/larder/memory/redistier v0.0.0-20261224135939-175b4118817a
	github.com/larder-go/larder/metrics v0.0.0-20261224135939-175b4118817a
	github.com/larder-go/larder/ttlcache v0.0.0-20261224102219-c8f5a7ad841a
	github.com/prometheus/client_golang v1.25.0
	github.com/redis/rueidis v1.0.80
	github.com/stretchr/testify v1.12.1
	go.opentelemetry.io/otel v1.48.0
	go.opentelemetry.io/otel/sdk/metric v1.48.0
	go.uber.org/goleak v1.3.0
)

require (
	github.com/beorn7/perks v1.0.1 // indirect
	github.com/cespare/xxhash/v2 v2.3.0 // indirect
	github.com/go-logr/logr v1.4.4 // indirect
	github.com/go-logr/stdr v1.2.2 // indirect
	github.com/google/uuid v1.6.0 // indirect
	github.com/larder-go/larder/internal v0.0.0-20261224101940-2fa98ead851d // indirect
	github.com/munnerz/goautoneg v0.0.0-20191010083416-a7dc8b61c822 // indirect
	github.com/prometheus/client_model v0.6.3 // indirect
	github.com/prometheus/common v0.72.0 // indirect
	github.com/prometheus/procfs v0.22.0 // indirect
	go.opentelemetry.io/auto/sdk v1.2.2 // indirect
	go.opentelemetry.io/otel/log v1.48.0 // indirect
	go.opentelemetry.io/otel/metric v1.48.0 // indirect
	go.opentelemetry.io/otel/sdk v1.48.0 // indirect
	go.opentelemetry.io/otel/trace v1.48.0 // indirect
	go.yaml.in/yaml/v3 v3.0.6 // indirect
	golang.org/x/sys v0.50.0 // indirect
	google.golang.org/protobuf v1.36.12 // indirect
)
