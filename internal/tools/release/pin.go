package main

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/mod/modfile"
	"golang.org/x/mod/module"
)

// checkPins fails unless every module requires each sibling at a commit whose
// code is that of the checkout.
func (r *repo) checkPins() error {
	var faults []error
	for _, m := range r.mods {
		f, err := r.goMod(m)
		if err != nil {
			return err
		}
		for _, req := range siblings(f) {
			if err := r.checkPin(req); err != nil {
				faults = append(faults, fmt.Errorf("%s requires %s %s: %w", m, req.mod, req.version, err))
			}
		}
	}
	if len(faults) > 0 {
		return fmt.Errorf("%w\nCommit your work, then run `make pin`", errors.Join(faults...))
	}
	r.logf("every pin matches the checkout")
	return nil
}

// checkPin says why a requirement needs pinning again, if it does.
func (r *repo) checkPin(req requirement) error {
	rev, err := module.PseudoVersionRev(req.version)
	if err != nil {
		return errors.New("a clone without tags cannot resolve that")
	}
	if _, err := r.git("merge-base", "--is-ancestor", rev, "HEAD"); err != nil {
		return errors.New("no such commit in the history of HEAD")
	}
	version, err := r.pseudoVersion(rev)
	if err != nil {
		return err
	}
	if version != req.version {
		return fmt.Errorf("that commit's version is %s", version)
	}
	changed, err := r.changedCode(req.mod, rev)
	if err == nil && len(changed) > 0 {
		err = fmt.Errorf("%s has changed since", changed[0])
	}
	return err
}

// pin renews stale pins and tidies every module. Pinning a module changes its
// go.mod, and so the version that its dependants need: there is one commit for
// each layer that changes.
func (r *repo) pin() error {
	if err := r.checkClean(); err != nil {
		return err
	}
	layers, imports, err := r.layers()
	if err != nil {
		return err
	}
	versions := make(map[mod]string) // of the layers done so far
	for _, layer := range layers {
		files := []string{"go.work", "go.work.sum"}
		var names []string
		for _, m := range layer {
			files = append(files, m.file("go.mod"), m.file("go.sum"))
			names = append(names, string(m))
		}
		err := r.commit("Pin and tidy "+strings.Join(names, ", "),
			"Consumers ignore replace and go.work, so siblings need versions that exist.", files,
			func() error {
				for _, m := range layer {
					if err := r.pinModule(m, imports, versions); err != nil {
						return err
					}
				}
				return r.syncWorkspace()
			})
		if err != nil {
			return err
		}
		head, err := r.pseudoVersion("HEAD")
		if err != nil {
			return err
		}
		for _, m := range layer {
			versions[m] = head
		}
	}
	return r.checkPins()
}

// layers groups the modules so that each imports only from earlier groups.
// It also returns what each one imports.
func (r *repo) layers() (layers [][]mod, imports map[mod][]mod, err error) {
	imports = make(map[mod][]mod)
	for _, m := range r.mods {
		if imports[m], err = r.imports(m); err != nil {
			return nil, nil, err
		}
	}
	for left := r.mods; len(left) > 0; {
		var ready, waiting []mod
		for _, m := range left {
			if slices.ContainsFunc(imports[m], func(dep mod) bool { return slices.Contains(left, dep) }) {
				waiting = append(waiting, m)
			} else {
				ready = append(ready, m)
			}
		}
		if len(ready) == 0 {
			return nil, nil, fmt.Errorf("an import cycle among the modules %v leaves no order to pin them in", left)
		}
		layers, left = append(layers, ready), waiting
	}
	return layers, imports, nil
}

// pinModule rewrites m's go.mod and go.sum.
func (r *repo) pinModule(m mod, imports map[mod][]mod, versions map[mod]string) error {
	f, err := r.goMod(m)
	if err != nil {
		return err
	}
	// Stale pins go. Tidying brings back those that are needed indirectly.
	keep := slices.DeleteFunc(slices.Clone(f.Require), func(req *modfile.Require) bool {
		dep, ok := sibling(req.Mod.Path)
		return ok && r.checkPin(requirement{dep, req.Mod.Version}) != nil
	})
	for _, dep := range imports[m] {
		if !slices.ContainsFunc(keep, func(req *modfile.Require) bool { return req.Mod.Path == dep.path() }) {
			keep = append(keep, &modfile.Require{Mod: module.Version{Path: dep.path(), Version: versions[dep]}})
		}
	}
	f.SetRequireSeparateIndirect(keep)
	if m.library() {
		if err := replaceAll(f, m, imports[m], imports); err != nil {
			return err
		}
	}
	if err := r.write(m.file("go.mod"), f.Syntax); err != nil {
		return err
	}
	sh, err := r.alone(m)
	if err != nil {
		return err
	}
	return sh.do([]string{"go", "mod", "tidy"})
}

// replaceAll points m's go.mod at the directories of deps and all they import.
func replaceAll(f *modfile.File, m mod, deps []mod, imports map[mod][]mod) error {
	for _, dep := range deps {
		if !replaces(f, dep) {
			dir, err := filepath.Rel(string(m), string(dep))
			if err != nil {
				return err
			}
			if dir = filepath.ToSlash(dir); !modfile.IsDirectoryPath(dir) {
				dir = "./" + dir
			}
			if err := f.AddReplace(dep.path(), "", dir, ""); err != nil {
				return err
			}
		}
		if err := replaceAll(f, m, imports[dep], imports); err != nil {
			return err
		}
	}
	return nil
}

func replaces(f *modfile.File, m mod) bool {
	return slices.ContainsFunc(f.Replace, func(rep *modfile.Replace) bool { return rep.Old.Path == m.path() })
}

// syncWorkspace makes go.work replace exactly the sibling versions that a
// go.mod requires without replacing; the go command would look for those online.
func (r *repo) syncWorkspace() error {
	var wanted []requirement
	for _, m := range r.mods {
		f, err := r.goMod(m)
		if err != nil {
			return err
		}
		for _, req := range siblings(f) {
			if !replaces(f, req.mod) && !slices.Contains(wanted, req) {
				wanted = append(wanted, req)
			}
		}
	}
	work, err := r.goWork()
	if err != nil {
		return err
	}
	for _, rep := range work.Replace {
		if dep, ok := sibling(rep.Old.Path); ok && !slices.Contains(wanted, requirement{dep, rep.Old.Version}) {
			err = errors.Join(err, work.DropReplace(rep.Old.Path, rep.Old.Version))
		}
	}
	for _, req := range wanted {
		err = errors.Join(err, work.AddReplace(req.mod.path(), req.version, "./"+string(req.mod), ""))
	}
	if err != nil {
		return err
	}
	work.Cleanup()
	gatherReplaces(work.Syntax)
	work.SortBlocks()
	if err := r.write("go.work", work.Syntax); err != nil {
		return err
	}
	// Loading the workspace completes go.work.sum, which a later build would
	// otherwise do, leaving the tree dirty.
	return r.in(".", "GOWORK="+r.abs("go.work")).do([]string{"go", "list", "-deps", "-test", "work"})
}

// gatherReplaces moves every replace directive into one block at the end.
// AddReplace gives each new module a line by itself.
func gatherReplaces(f *modfile.FileSyntax) {
	all := &modfile.LineBlock{Token: []string{"replace"}}
	f.Stmt = slices.DeleteFunc(f.Stmt, func(stmt modfile.Expr) bool {
		switch stmt := stmt.(type) {
		case *modfile.Line:
			if stmt.Token[0] == "replace" {
				stmt.Token, stmt.InBlock = stmt.Token[1:], true
				all.Line = append(all.Line, stmt)
				return true
			}
		case *modfile.LineBlock:
			if stmt.Token[0] == "replace" {
				all.Before = append(all.Before, stmt.Before...)
				all.Line = append(all.Line, stmt.Line...)
				return true
			}
		}
		return false
	})
	f.Stmt = append(f.Stmt, all)
}
