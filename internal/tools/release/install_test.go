package main

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestInstallBothWays(t *testing.T) {
	c := pinnedClone(t)
	c.git("checkout", "--detach")
	out := c.ok("install-check")
	for _, source := range []string{"file proxy", "untagged git"} {
		assert.Contains(t, out, source+": a program gets lru and runs")
		assert.Contains(t, out, source+": a program gets memory/redistier and runs")
		assert.Contains(t, out, source+": compare installs")
	}
}

func TestInstallCheckFindsFaults(t *testing.T) {
	for _, tc := range []struct{ name, file, text, want string }{
		{"wrong result", "lru/lru.go", "package lru\nfunc Two() int { return 3 }\n", "not two"},
		{"built dependency", "lru/more.go", "package lru\nimport _ \"ROOT/memory\"\n", "its users build " + rootPath + "/memory"},
		{"heavy test dependency", "lru/a_test.go", "package lru\nimport _ \"ROOT/memory/redistier\"\n", "depend on " + rootPath + "/memory/redistier"},
	} {
		t.Run(tc.name, func(t *testing.T) {
			c := pinnedClone(t)
			c.change(tc.file, tc.text)
			c.ok("pin")
			assert.Contains(t, c.fails("install-check"), tc.want)
		})
	}
}
