package main

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"strings"
)

// A shell is a directory and additions to the environment to run programs with.
type shell struct {
	dir string
	env []string
}

// run returns the program's standard output without surrounding space.
// An error quotes all that it printed. The go command runs outside the
// workspace unless the shell sets GOWORK.
func (s shell) run(name string, args ...string) (string, error) {
	var stdout, stderr bytes.Buffer
	cmd := exec.Command(name, args...)
	cmd.Dir = s.dir
	cmd.Env = append(append(cmd.Environ(), "GOWORK=off"), s.env...)
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	if err := cmd.Run(); err != nil {
		return "", fmt.Errorf("%s %s (in %s): %w\n%s", name, strings.Join(args, " "), s.dir, err,
			strings.TrimSpace(stdout.String()+stderr.String()))
	}
	return strings.TrimSpace(stdout.String()), nil
}

// do runs commands in order, up to the first that fails.
func (s shell) do(commands ...[]string) error {
	for _, c := range commands {
		if _, err := s.run(c[0], c[1:]...); err != nil {
			return err
		}
	}
	return nil
}

// goEnv returns one setting of the go command.
func goEnv(name string) (string, error) {
	return shell{dir: os.TempDir()}.run("go", "env", name)
}
