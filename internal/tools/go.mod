module github.com/larder-go/larder/internal/tools

go 1.26.0
