package docs

import (
	"io/fs"
	"os"
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestRepository(t *testing.T) {
	dir, err := os.Getwd()
	require.NoError(t, err)
	// Not filepath.Join: go test notices a changed file, and runs this again, only
	// if the name that it was opened by starts with this module's directory.
	root := os.DirFS(dir + "/../../..")
	for _, landmark := range []string{"go.work", "internal/tools/docs"} {
		if _, err := fs.Stat(root, landmark); err != nil {
			t.Skip("this module is not in its repository")
		}
	}

	repo, err := readTree(root)
	require.NoError(t, err)
	require.NotEmpty(t, repo.pages)
	for _, fault := range repo.faults() {
		t.Error(fault)
	}
}

// faultsOf checks text as docs/page.md, in a small repository.
func faultsOf(t *testing.T, text string) []string {
	fsys := fstest.MapFS{}
	for name, content := range map[string]string{
		"docs/page.md":        text,
		"docs/a b.svg":        "",
		"README.md":           "# Top\n## The `Get` call, [explained](docs)!\n## Top\n<a id=\"mark\"></a>\n```sh\n# comment\n```\n",
		"lru/a_test.go":       "package lru\n\nfunc f() {\n\tone()\n\n\ttwo()\n\tthree()\n}\n",
		"lru/b.go":            "//go:build ignore\n\npackage lru\n\nvar ignored int\n",
		"lru/testdata/c.go":   "package c\n\nvar data int\n",
		"node_modules/x/x.md": "[not ours](missing)",
	} {
		fsys[name] = &fstest.MapFile{Data: []byte(content)}
	}
	repo, err := readTree(fsys)
	require.NoError(t, err)
	return repo.faults()
}

func TestSoundPagesPass(t *testing.T) {
	for _, text := range []string{
		"```go\none()\n\n    two()\n```",
		"```go\r\ntwo()\r\nthree()\r\n```\r\n# Here\r\n[a](#here)\r\n",
		"> ```go\n> two()\n> ```",
		"```sh\nfour() [a](missing)\n```",
		"````md\n```go\nfour()\n```\n````",
		"`New[K, V](opts)` and ``a`[b](c)``",
		"[a](../lru) [b](..) [c](/lru/b.go#L3) ![d](a%20b.svg) [e](<a b.svg> \"title\")",
		"[a](../README.md#the-get-call-explained) [b](..#top-1) [c](/#mark)",
		"[a](https://example.com/missing#x) [b](mailto:a@example.com)\n[^1]: a footnote",
	} {
		assert.Empty(t, faultsOf(t, text), text)
	}
}

func TestFaultsAreFound(t *testing.T) {
	const differs = ": no compiled Go file has this snippet; it differs at "
	for text, want := range map[string]string{
		"text\n```go\nfour()\n```":          "2" + differs + "`four()`",
		"```go\none()\ntwo()\n```":          "1" + differs + "`two()`",
		"```go\nthree()\ntwo()\n```":        "1" + differs + "`two()`",
		"```go\nwo()\n```":                  "1" + differs + "`wo()`",
		"```go\nvar ignored int\n```":       "1" + differs + "`var ignored int`",
		"```go\nvar data int\n```":          "1" + differs + "`var data int`",
		"- ~~~ Go title\n  four()\n  ~~~":   "1" + differs + "`four()`",
		"> ```go\n> four()\n> ```":          "1" + differs + "`four()`",
		"```go\none()":                      "1: this fence is never closed",
		"[two\nlines](missing.md)":          "2: the link missing.md leads to no file",
		"[`code`](../readme.md)":            "1: the link ../readme.md leads to no file",
		"[a](../..)":                        "1: the link ../.. leads to no file",
		"[a]: missing.md":                   "1: the link missing.md leads to no file",
		`<img src="missing.svg">`:           "1: the link missing.svg leads to no file",
		"[![a](missing.svg)](../README.md)": "1: the link missing.svg leads to no file",
		"[a](#top)":                         "1: the link #top leads to no heading",
		"[a](..#top-2)":                     "1: the link ..#top-2 leads to no heading",
		"[a](../README.md#comment)":         "1: the link ../README.md#comment leads to no heading",
	} {
		assert.Equal(t, []string{"docs/page.md:" + want}, faultsOf(t, text), text)
	}
}
