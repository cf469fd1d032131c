package main

import (
	"errors"
	"fmt"
)

// checkModules checks that each module stands without the workspace.
func (r *repo) checkModules() error {
	var faults []error
	for _, m := range r.mods {
		faults = append(faults, r.checkModule(m))
	}
	return errors.Join(faults...)
}

// checkModule checks that m is tidy and, if it is a library, that its zip
// carries the licence and its tests pass outside the workspace.
func (r *repo) checkModule(m mod, testFlags ...string) error {
	sh, err := r.checkTidy(m)
	if err != nil {
		return err
	}
	if !m.library() {
		r.logf("%s: tidy", m)
		return nil
	}

	head, err := r.pseudoVersion("HEAD")
	if err != nil {
		return err
	}
	archive, err := r.zip(m, head)
	if err != nil {
		return err
	}
	if _, err := unzip(archive, m.path()+"@"+head+"/LICENSE"); err != nil {
		return fmt.Errorf("the zip of %s has no LICENSE: %w", m, err)
	}
	if err := sh.do(append([]string{"go", "test", "./..."}, testFlags...)); err != nil {
		return err
	}
	r.logf("%s: tidy, LICENSE in its zip, tests pass with GOWORK=off", m)
	return nil
}

// checkTidy checks m's go.mod and go.sum, which downloads all that m needs.
// It returns a shell in which m builds.
func (r *repo) checkTidy(m mod) (shell, error) {
	sh, err := r.alone(m)
	if err != nil {
		return sh, err
	}
	if _, err := sh.run("go", "mod", "tidy", "-diff"); err != nil {
		return sh, fmt.Errorf("%w\n%s is not tidy; run `make pin`", err, m)
	}
	return sh, nil
}
