package main

import (
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/larder-go/larder/memory/redistier"
)

// startRedis returns the URL of a server that ends with the test.
func startRedis(t *testing.T) string {
	if _, err := exec.LookPath("redis-server"); err != nil && os.Getenv("LARDER_REQUIRE_REDIS") == "" {
		t.Skip(err)
	}
	dir := t.TempDir()
	socket := filepath.Join(dir, "s")
	cmd := exec.CommandContext(t.Context(), "redis-server", "--port", "0", "--unixsocket", socket, "--dir", dir, "--save", "")
	require.NoError(t, cmd.Start())
	t.Cleanup(func() { _ = cmd.Wait() }) // its error is that it was killed
	require.Eventually(t, func() bool {
		conn, err := net.Dial("unix", socket)
		return err == nil && conn.Close() == nil
	}, 30*time.Second, 5*time.Millisecond)
	return "unix://" + socket
}

func TestTwoNodes(t *testing.T) {
	var out strings.Builder
	require.NoError(t, run(t.Context(), &out, startRedis(t)))
	assert.Equal(t, "the database is asked\nA reads 3\nB reads 3\nA writes 4\nB reads 4\n", out.String())
}

func TestNoServer(t *testing.T) {
	socket := filepath.ToSlash(filepath.Join(t.TempDir(), "s"))
	assert.ErrorIs(t, run(t.Context(), io.Discard, "unix:///"+socket), redistier.ErrUnavailable)
}

func TestABadURLIsNotQuoted(t *testing.T) {
	err := run(t.Context(), io.Discard, "redis://user:secret@%")
	require.Error(t, err)
	assert.NotContains(t, err.Error(), "secret")
}
