package main

import (
	"fmt"
	"os"
	"path"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"
)

// The fixture is a small repository with the real one's chain of modules:
// internal, lru and memory, memory/redistier, examples. It needs nothing from
// outside, and starts with no pins.
var fixtureFiles = map[string]string{
	"LICENSE": "MIT\n",
	"go.work": "go 1.26.0\nuse (\n./examples\n./internal\n./internal/tools\n./lru\n./memory\n./memory/redistier\n)\n",

	"internal/go.mod":       goModText("internal"),
	"internal/list/list.go": "package list\nfunc Two() int { return 2 }\nfunc Spare() {}\n",
	"internal/tools/go.mod": goModText("internal/tools"),

	"lru/go.mod": goModText("lru") +
		"require ROOT/internal v0.0.0-00010101000000-000000000000\nreplace ROOT/internal => ../internal\n",
	"lru/lru.go": library("lru", "internal/list"),

	"memory/go.mod":                 goModText("memory"),
	"memory/memory.go":              library("memory", "internal/list"),
	"memory/redistier/go.mod":       goModText("memory/redistier"),
	"memory/redistier/redistier.go": library("redistier", "memory"),

	"examples/go.mod": goModText("examples"),
	"examples/compare/main.go": `package main
import ("os"; "ROOT/lru"; _ "ROOT/memory/redistier")
func main() { os.Stdout.WriteString("[{\"cache\":\"lru\",\"hits\":" + string(rune('0'+lru.Two())) + "}]") }
`,

	programs + "/lru/main.go":              program("lru"),
	programs + "/memory/main.go":           program("memory"),
	programs + "/memory/redistier/main.go": program("memory/redistier"),
}

func goModText(m mod) string { return "module " + m.path() + "\n\ngo 1.26.0\n" }

func library(name, dep string) string {
	return fmt.Sprintf("package %s\nimport dep \"ROOT/%s\"\nfunc Two() int { return dep.Two() }\n", name, dep)
}

func program(m string) string {
	return fmt.Sprintf("package main\nimport \"ROOT/%s\"\nfunc main() { if %s.Two() != 2 { panic(\"not two\") } }\n", m, path.Base(m))
}

// home holds what the tests share: a module cache and the pinned fixture.
var home string

func TestMain(m *testing.M) {
	var err error
	if home, err = os.MkdirTemp("", "larder-release-test-"); err != nil {
		panic(err)
	}
	defer os.RemoveAll(home)
	for name, value := range map[string]string{
		"GOMODCACHE": filepath.Join(home, "mod"), "GOPROXY": "off", "GOARCH": "",
		"GOFLAGS":           "-modcacherw -buildvcs=false",
		"GIT_CONFIG_GLOBAL": os.DevNull, "GIT_CONFIG_NOSYSTEM": "1",
		"GIT_AUTHOR_NAME": "Test", "GIT_AUTHOR_EMAIL": "test@example.com",
		"GIT_COMMITTER_NAME": "Test", "GIT_COMMITTER_EMAIL": "test@example.com",
	} {
		if err := os.Setenv(name, value); err != nil {
			panic(err)
		}
	}
	m.Run()
}

// A checkout is a copy of the fixture that one test may change.
type checkout struct {
	t   *testing.T
	dir string
}

func newFixture(t *testing.T, dir string) checkout {
	c := checkout{t, dir}
	require.NoError(t, os.MkdirAll(dir, 0o777))
	c.git("init", "--initial-branch=main")
	for name, text := range fixtureFiles {
		c.write(name, text)
	}
	c.commit()
	return c
}

var pinOnce sync.Once

// pinnedClone returns a fresh clone of the fixture after `make pin`.
func pinnedClone(t *testing.T) checkout {
	t.Parallel()
	origin := checkout{t, filepath.Join(home, "pinned")}
	pinOnce.Do(func() { newFixture(t, origin.dir).ok("pin") })
	return origin.clone()
}

// clone returns a clone that has no tags.
func (c checkout) clone() checkout {
	dir := c.t.TempDir()
	c.git("clone", "--no-tags", ".", dir)
	return checkout{c.t, dir}
}

func (c checkout) git(args ...string) string {
	c.t.Helper()
	out, err := shell{dir: c.dir}.run("git", args...)
	require.NoError(c.t, err)
	return out
}

func (c checkout) write(name, text string) {
	name = filepath.Join(c.dir, name)
	require.NoError(c.t, os.MkdirAll(filepath.Dir(name), 0o777))
	require.NoError(c.t, os.WriteFile(name, []byte(strings.ReplaceAll(text, "ROOT", rootPath)), 0o666))
}

func (c checkout) commit() {
	c.git("add", ".")
	c.git("commit", "-m", "Change")
}

// change writes a file and commits it.
func (c checkout) change(name, text string) {
	c.write(name, text)
	c.commit()
}

// state sums up all that a command could alter.
func (c checkout) state() string {
	return c.git("show-ref") + c.git("status", "--short") + c.git("diff", "HEAD")
}

// ok runs a command that must succeed, and returns its output.
func (c checkout) ok(args ...string) string {
	c.t.Helper()
	var out strings.Builder
	require.NoError(c.t, run(c.dir, args, &out))
	return out.String()
}

// fails runs a command that must fail and change nothing, and returns its error.
func (c checkout) fails(args ...string) string {
	c.t.Helper()
	before := c.state()
	err := run(c.dir, args, new(strings.Builder))
	require.Error(c.t, err)
	require.Equal(c.t, before, c.state())
	return err.Error()
}
