module github.com/larder-go/larder/memory/redistier

go 1.26.0

require (
	github.com/larder-go/larder/internal v0.0.0-20261224101940-2fa98ead851d
	github.com/larder-go/larder/memory v0.0.0-20261224135937-27f471817641
	github.com/redis/rueidis v1.0.80
	github.com/stretchr/testify v1.12.1
	go.uber.org/goleak v1.3.0
)

require (
	go.yaml.in/yaml/v3 v3.0.6 // indirect
	golang.org/x/sys v0.50.0 // indirect
)

replace (
	github.com/larder-go/larder/internal => ../../internal
	github.com/larder-go/larder/memory => ../
)
