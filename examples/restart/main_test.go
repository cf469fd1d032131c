package main

import (
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/larder-go/larder/lru"
)

func TestTheNextRunIsWarm(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		file := filepath.Join(t.TempDir(), "dump.json")
		output := func(words ...string) string {
			var out strings.Builder
			require.NoError(t, run(&out, file, words))
			return out.String()
		}
		assert.Equal(t, "restored: 0\ntea: TEA (miss)\n", output("tea"))
		time.Sleep(40 * time.Minute)
		assert.Equal(t, "restored: 1\ntea: TEA (hit)\njam: JAM (miss)\n", output("tea", "jam"))
		time.Sleep(40 * time.Minute)
		assert.Equal(t, "restored: 2\ntea: TEA (stale)\njam: JAM (hit)\n", output("tea", "jam"))
	})
}

func TestAFailureLeavesTheFileAsItWas(t *testing.T) {
	for name, test := range map[string]struct {
		content, word string
		want          error
	}{
		"the file is no dump": {"my notes", "tea", lru.ErrInvalidDump},
		"a key is not UTF-8":  {`[["tea",{"value":"TEA"}]]`, "\xff", lru.ErrInvalidKey},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				dir := t.TempDir()
				file := filepath.Join(dir, "dump.json")
				require.NoError(t, os.WriteFile(file, []byte(test.content), 0o600))

				err := run(io.Discard, file, []string{test.word})
				assert.ErrorIs(t, err, test.want)
				assert.ErrorContains(t, err, file)

				content, err := os.ReadFile(file)
				require.NoError(t, err)
				assert.Equal(t, test.content, string(content))
				files, err := os.ReadDir(dir)
				require.NoError(t, err)
				assert.Len(t, files, 1, "a temporary file was left")
			})
		})
	}
}
