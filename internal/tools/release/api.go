package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/exp/apidiff"
	"golang.org/x/tools/go/packages"
)

// checkAPI fails if code written against m at the tag might not build with
// the checkout.
func (r *repo) checkAPI(m mod, tag string) error {
	clone := filepath.Join(r.scratch, "base")
	if _, err := r.git("clone", "--quiet", "--branch", tag, ".", clone); err != nil {
		return err
	}
	base, err := loadAPI(clone, m)
	if err != nil {
		return fmt.Errorf("loading %s: %w", tag, err)
	}
	next, err := loadAPI(r.root, m)
	if err != nil {
		return fmt.Errorf("loading %s: %w", m, err)
	}
	var breaks []string
	// apidiff reports a method of a generic type twice.
	for _, change := range slices.Compact(apidiff.ModuleChanges(base, next).Changes) {
		if change.Compatible {
			r.logf("  %s", change.Message)
		} else {
			breaks = append(breaks, change.Message)
		}
	}
	if len(breaks) > 0 {
		return fmt.Errorf("the API of %s is incompatible with %s:\n  %s", m, tag, strings.Join(breaks, "\n  "))
	}
	r.logf("%s: API compatible with %s", m, tag)
	return nil
}

// loadAPI type-checks the packages of m that another module can import.
// For the module "internal" that is all of them, but for shared test code.
func loadAPI(root string, m mod) (*apidiff.Module, error) {
	pkgs, err := packages.Load(&packages.Config{
		Mode: packages.NeedName | packages.NeedImports | packages.NeedTypes,
		Dir:  filepath.Join(root, string(m)),
		Env:  append(os.Environ(), "GOWORK=off"),
	}, "./...")
	if err != nil {
		return nil, err
	}
	api := &apidiff.Module{Path: m.path()}
	for _, pkg := range pkgs {
		for _, fault := range pkg.Errors {
			err = errors.Join(err, fault)
		}
		below := strings.TrimPrefix(pkg.PkgPath, m.path()) + "/"
		if pkg.Name != "main" && !strings.Contains(below, "/internal/") && pkg.Imports["testing"] == nil {
			api.Packages = append(api.Packages, pkg.Types)
		}
	}
	return api, err
}
