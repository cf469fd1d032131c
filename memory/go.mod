module github.com/larder-go/larder/memory

go 1.26.0

require github.com/larder-go/larder/internal v0.0.0-00010101000000-000000000000

require (
	github.com/anishathalye/porcupine v1.3.1 // indirect
	github.com/google/go-cmp v0.7.0 // indirect
	github.com/stretchr/testify v1.12.1 // indirect
	go.uber.org/goleak v1.3.0 // indirect
)

replace github.com/larder-go/larder/internal => ../internal
