package main

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestPinIsCompleteAndThenDoesNothing(t *testing.T) {
	c := pinnedClone(t)
	c.ok("pin-check")
	c.ok("module-check")
	assert.NotContains(t, c.git("show", "HEAD:examples/go.mod"), "replace")
	assert.Contains(t, c.git("show", "HEAD:memory/redistier/go.mod"), "internal => ../../internal")
	assert.Equal(t, 1, strings.Count(c.git("show", "HEAD:go.work"), "replace"), "one block")

	before := c.state()
	c.ok("pin")
	assert.Equal(t, before, c.state())
}

func TestPinFollowsTheChain(t *testing.T) {
	c := pinnedClone(t)
	c.write("internal/list/more.go", "package list\n")
	assert.Regexp(t, "(?s)lru requires internal .*more.go has changed.*`make pin`", c.fails("pin-check"))
	assert.Contains(t, c.fails("pin"), "not clean")

	c.commit()
	assert.Equal(t, `committed: Pin and tidy lru, memory
committed: Pin and tidy memory/redistier
committed: Pin and tidy examples
every pin matches the checkout
`, c.ok("pin"))
	assert.Empty(t, c.git("status", "--short"))
}

func TestPinLeavesOtherModulesAlone(t *testing.T) {
	c := pinnedClone(t)
	c.change("memory/redistier/more.go", "package redistier\n")
	before := c.git("rev-parse", "HEAD")
	c.ok("pin")
	assert.Equal(t, "examples/go.mod\nexamples/go.sum\ngo.work", c.git("diff", "--name-only", before))
}

func TestPinsIgnoreWhatUsersDoNotBuild(t *testing.T) {
	c := pinnedClone(t)
	for _, name := range []string{"lru/README.md", "lru/lru_test.go", "lru/testdata/a.json", "internal/tools/a.go"} {
		c.write(name, "package p\n")
	}
	c.commit()
	c.ok("pin-check")
}

func TestPinCheckRefusesCommitsOutsideTheHistory(t *testing.T) {
	c := pinnedClone(t)
	c.git("checkout", "--orphan", "squashed")
	c.commit()
	assert.Contains(t, c.fails("pin-check"), "no such commit")
}

func TestFailedPinChangesNothing(t *testing.T) {
	c := pinnedClone(t)
	c.write("lru/more.go", "package lru\n")
	c.change("examples/compare/more.go", "package main\nimport _ \"example.com/missing\"\n")
	assert.Contains(t, c.fails("pin"), "example.com/missing")

	c.change("internal/list/list_test.go", "package list_test\nimport _ \"ROOT/lru\"\n")
	assert.Contains(t, c.fails("pin"), "import cycle")
}
