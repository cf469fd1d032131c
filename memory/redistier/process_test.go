package redistier

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"log"
	"os"
	"os/exec"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// childEnv holds a server's address when the test binary is to be a second process.
const childEnv = "REDISTIER_TEST_CHILD"

// runChild answers each line of its input with one line, until the input ends.
func runChild(addr string) {
	ctx := context.Background()
	o := options[string](addr)
	o.LeaseTTL = time.Second
	c, err := New(ctx, o)
	in := bufio.NewScanner(os.Stdin)
	for err == nil && in.Scan() {
		var v string
		switch in.Text() {
		case "get":
			v, _, err = c.Get(ctx, "k")
		case "hits":
			v = fmt.Sprint(c.Stats().Local.Hits)
		case "set":
			err = c.Set(ctx, "k", "child's")
		case "load":
			v, err = c.GetOrSet(ctx, "k", func(context.Context) (string, error) {
				fmt.Println("loading")
				in.Scan()
				return in.Text(), nil
			})
		}
		fmt.Println(v)
	}
	if err != nil {
		log.Fatal(err)
	}
}

func TestTwoProcesses(t *testing.T) {
	t.Parallel()
	s, c, _ := pair(t)
	self, err := os.Executable()
	require.NoError(t, err)
	child := exec.Command(self)
	child.Env, child.Stderr = append(os.Environ(), childEnv+"="+s.addr), os.Stderr
	in, err := child.StdinPipe()
	require.NoError(t, err)
	stdout, err := child.StdoutPipe()
	require.NoError(t, err)
	require.NoError(t, child.Start())
	t.Cleanup(func() {
		_ = child.Process.Kill() // the test's last step, unless it failed
		_ = child.Wait()
	})
	out := bufio.NewScanner(stdout)
	ask := func(line string) string {
		_, err := io.WriteString(in, line+"\n")
		require.NoError(t, err)
		require.True(t, receive(t, async(out.Scan)))
		return out.Text()
	}
	remove := func() {
		require.NoError(t, calls(c)["Delete"](t.Context()))
		eventually(t, "the child misses", func() bool { return ask("get") == "" })
	}

	require.NoError(t, c.Set(t.Context(), "k", "parent's"))
	sees(t, c, "k", "parent's")
	eventually(t, "the child has a copy", func() bool { return ask("get") == "parent's" && ask("hits") != "0" })
	remove()
	ask("set")
	sees(t, c, "k", "child's")

	remove()
	require.Equal(t, "loading", ask("load"))
	require.NoError(t, calls(c)["Delete"](t.Context()))
	assert.Equal(t, "outdated", ask("outdated"))
	assert.Empty(t, s.names())

	require.Equal(t, "loading", ask("load"))
	require.NoError(t, child.Process.Kill())
	assert.Equal(t, result{value: "waiter's"}, receive(t, await(t, c)))
	assert.Equal(t, []string{"app:k"}, s.names())
}
