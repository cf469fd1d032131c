package main

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strconv"
	"strings"
	"time"

	"golang.org/x/mod/module"
)

func (r *repo) git(args ...string) (string, error) { return shell{dir: r.root}.run("git", args...) }

// gitFiles runs a git command that lists the files matching a pathspec.
func (r *repo) gitFiles(command string, pathspec []string, flags ...string) ([]string, error) {
	args := append([]string{command, "-z"}, flags...)
	out, err := r.git(append(append(args, "--"), pathspec...)...)
	return strings.FieldsFunc(out, func(c rune) bool { return c == 0 }), err
}

// pathspec selects the files of m that match one glob and none of the others.
// A nested module is no part of its parent.
func (r *repo) pathspec(m mod, include string, exclude ...string) []string {
	spec := []string{":(glob)" + m.file(include)}
	for _, glob := range exclude {
		spec = append(spec, ":(glob,exclude)"+m.file(glob))
	}
	for _, nested := range r.mods {
		if nested != m && nested.within(m) {
			spec = append(spec, ":(glob,exclude)"+nested.file("**"))
		}
	}
	return spec
}

// changedCode lists the files of m that differ between rev and the checkout,
// leaving out those that cannot affect a program that imports m.
func (r *repo) changedCode(m mod, rev string) ([]string, error) {
	spec := r.pathspec(m, "**", "**/*_test.go", "**/testdata/**", "**/*.md", "go.sum")
	changed, err := r.gitFiles("diff", spec, "--name-only", rev)
	if err != nil {
		return nil, err
	}
	untracked, err := r.gitFiles("ls-files", spec, "--others", "--exclude-standard")
	return append(changed, untracked...), err
}

// pseudoVersion names a commit in the form that resolves with or without tags.
func (r *repo) pseudoVersion(rev string) (string, error) {
	out, err := r.git("log", "-1", "--no-show-signature", "--format=%H %ct", rev, "--")
	if err != nil {
		return "", err
	}
	hash, stamp, _ := strings.Cut(out, " ")
	seconds, err := strconv.ParseInt(stamp, 10, 64)
	if err != nil {
		return "", err
	}
	return module.PseudoVersion("v0", "", time.Unix(seconds, 0), hash[:12]), nil
}

func (r *repo) checkClean() error {
	status, err := r.git("status", "--short", "--untracked-files=normal")
	if err == nil && status != "" {
		err = fmt.Errorf("the tree is not clean; commit or remove these first:\n%s", status)
	}
	return err
}

// commit runs edit on a clean tree and commits what it changed, if anything.
// On failure it puts back the named files, the only ones that edit may touch.
func (r *repo) commit(subject, body string, files []string, edit func() error) (err error) {
	undo := make([]func() error, len(files))
	for i, name := range files {
		name = r.abs(name)
		switch data, err := os.ReadFile(name); {
		case err == nil:
			undo[i] = func() error { return os.WriteFile(name, data, 0o666) }
		case errors.Is(err, fs.ErrNotExist):
			undo[i] = func() error { return os.RemoveAll(name) }
		default:
			return err
		}
	}
	defer func() {
		if err == nil {
			return
		}
		_, unstage := r.git(append([]string{"reset", "--quiet", "--"}, files...)...)
		err = errors.Join(err, unstage)
		for _, restore := range undo {
			err = errors.Join(err, restore())
		}
	}()

	if err := edit(); err != nil {
		return err
	}
	changed, err := r.gitFiles("ls-files", files, "--modified", "--others", "--exclude-standard")
	if err != nil || len(changed) == 0 {
		return err
	}
	err = shell{dir: r.root}.do(
		append([]string{"git", "add", "--"}, changed...),
		append([]string{"git", "commit", "-m", subject, "-m", body, "--"}, changed...),
	)
	if err == nil {
		r.logf("committed: %s", subject)
	}
	return err
}
