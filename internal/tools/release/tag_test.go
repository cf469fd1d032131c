package main

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestReleaseOfLRUAlone(t *testing.T) {
	c := pinnedClone(t)
	assert.Equal(t, "release internal first: it has no tag", c.fails("tag", "lru", "v0.1.0"))
	c.ok("tag", "internal", "v0.1.0")

	before := c.state()
	assert.Contains(t, c.ok("tag", "-n", "lru", "v0.1.0"), "would tag lru/v0.1.0")
	assert.Equal(t, before, c.state())

	c.ok("tag", "lru", "v0.1.0")
	c.clone().ok("pin-check")
	c.change("lru/more.go", "package lru\nfunc More() {}\n")
	assert.Contains(t, c.ok("tag", "lru", "v0.2.0"), "More: added")
	assert.Equal(t, "internal/v0.1.0\nlru/v0.1.0\nlru/v0.2.0", c.git("tag"))
	assert.Empty(t, c.git("status", "--short"))
	assert.Empty(t, c.git("ls-remote", "--tags", "origin"))

	sh, err := (&repo{scratch: t.TempDir()}).consumer(gitSource(c.dir, "off"))
	require.NoError(t, err)
	checkout{t, sh.dir}.write("main.go", program("lru"))
	require.NoError(t, sh.do(
		[]string{"go", "mod", "init", "app"},
		[]string{"go", "get", rootPath + "/lru@v0.2.0"},
		[]string{"go", "run", "."},
	))
	got, err := sh.run("go", "list", "-m", "all")
	require.NoError(t, err)
	assert.Equal(t, "app\n"+rootPath+"/internal v0.1.0\n"+rootPath+"/lru v0.2.0", got)
}

func TestReleaseFollowsTheChain(t *testing.T) {
	c := pinnedClone(t)
	assert.Equal(t, "release internal first: it has no tag\nrelease memory first: it has no tag",
		c.fails("tag", "memory/redistier", "v0.1.0"))
	c.ok("tag", "internal", "v0.3.0")
	c.ok("tag", "memory", "v0.2.0")
	c.ok("tag", "memory/redistier", "v0.1.0")
	goMod := c.git("show", "memory/redistier/v0.1.0:memory/redistier/go.mod")
	assert.Contains(t, goMod, "/internal v0.3.0")
	assert.Contains(t, goMod, "/memory v0.2.0")

	c.change("memory/more.go", "package memory\n")
	assert.Equal(t, "release memory first: memory/more.go has changed since memory/v0.2.0",
		c.fails("tag", "memory/redistier", "v0.1.1"))
}

func TestReleaseRefusesBadArguments(t *testing.T) {
	c := pinnedClone(t)
	c.git("tag", "internal/v0.9.0")
	c.git("tag", "internal/v0.10.0")
	for _, tc := range []struct{ module, version, want string }{
		{"", "v0.1.0", "one of [internal lru memory memory/redistier]"},
		{"examples", "v0.1.0", "one of"},
		{"lru", "", "must look like"},
		{"lru", "0.1.0", "must look like"},
		{"lru", "v0.1", "must look like"},
		{"lru", "v2.0.0", "should be v0 or v1"},
		{"internal", "v0.10.0", "later than the tag internal/v0.10.0"},
		{"internal", "v0.9.1", "later than the tag internal/v0.10.0"},
	} {
		assert.Contains(t, c.fails("tag", tc.module, tc.version), tc.want)
	}
}

func TestReleaseRefusesFaults(t *testing.T) {
	for _, tc := range []struct{ name, file, text, want string }{
		{"removed name", "internal/list/list.go", "package list\nfunc Two() int { return 2 }\n", "Spare: removed"},
		{"untidy", "internal/go.sum", "example.com/a v1.0.0 h1:AAAA\n", "internal is not tidy"},
		{"failing test", "internal/list/a_test.go",
			"package list\nimport \"testing\"\nfunc TestA(t *testing.T) { t.Fail() }\n", "FAIL: TestA"},
	} {
		t.Run(tc.name, func(t *testing.T) {
			c := pinnedClone(t)
			c.git("tag", "internal/v0.1.0")
			c.write(tc.file, tc.text)
			assert.Contains(t, c.fails("tag", "internal", "v0.2.0"), "not clean")
			c.commit()
			assert.Contains(t, c.fails("tag", "internal", "v0.2.0"), tc.want)
		})
	}
}

func TestReleaseNeedsTheLicence(t *testing.T) {
	c := pinnedClone(t)
	c.git("rm", "LICENSE")
	c.commit()
	assert.Contains(t, c.fails("tag", "internal", "v0.1.0"), "no LICENSE")
}
