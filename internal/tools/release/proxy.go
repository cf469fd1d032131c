package main

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"time"

	"golang.org/x/mod/module"
	modzip "golang.org/x/mod/zip"
)

// zip builds the archive that the go command would for m at a pseudo-version.
func (r *repo) zip(m mod, version string) ([]byte, error) {
	rev, err := module.PseudoVersionRev(version)
	if err != nil {
		return nil, err
	}
	// CreateFromVCS wants the main checkout, not a linked worktree.
	gitDir, err := r.git("rev-parse", "--path-format=absolute", "--git-common-dir")
	if err != nil {
		return nil, err
	}
	var buf bytes.Buffer
	err = modzip.CreateFromVCS(&buf, module.Version{Path: m.path(), Version: version},
		filepath.Dir(filepath.Clean(gitDir)), rev, string(m))
	return buf.Bytes(), err
}

func (r *repo) proxyDir() string { return filepath.Join(r.scratch, "proxy") }

// proxyFile names a file among those that the scratch proxy serves for m.
func (r *repo) proxyFile(m mod, name string) string {
	return filepath.Join(r.proxyDir(), filepath.FromSlash(m.path()+"/"+name))
}

// publish adds m at a pseudo-version to the scratch proxy, with the siblings
// that it requires there.
func (r *repo) publish(m mod, version string) error {
	base := r.proxyFile(m, "@v/"+version)
	if _, err := os.Stat(base + ".zip"); err == nil {
		return nil
	}
	archive, err := r.zip(m, version)
	if err != nil {
		return err
	}
	rev, _ := module.PseudoVersionRev(version) // zip has checked it
	f, err := r.goModAt(m, rev)
	if err != nil {
		return err
	}
	// go.sum holds a hash of go.mod, so it is served byte for byte.
	goMod, err := unzip(archive, m.path()+"@"+version+"/go.mod")
	if err != nil {
		return err
	}
	err = errors.Join(
		os.MkdirAll(filepath.Dir(base), 0o777),
		os.WriteFile(base+".zip", archive, 0o666),
		os.WriteFile(base+".mod", goMod, 0o666),
		os.WriteFile(base+".info", versionInfo(version), 0o666),
	)
	if err != nil {
		return err
	}
	for _, req := range siblings(f) {
		if err := r.publish(req.mod, req.version); err != nil {
			return err
		}
	}
	return nil
}

// publishLatest publishes m and makes that version the answer to @latest.
func (r *repo) publishLatest(m mod, version string) error {
	if err := r.publish(m, version); err != nil {
		return err
	}
	return errors.Join(
		os.WriteFile(r.proxyFile(m, "@v/list"), nil, 0o666), // lists tags only
		os.WriteFile(r.proxyFile(m, "@latest"), versionInfo(version), 0o666),
	)
}

// alone returns a shell in which m builds outside the workspace. Siblings that
// its go.mod does not replace come from the scratch proxy, as they are pinned.
func (r *repo) alone(m mod) (shell, error) {
	f, err := r.goMod(m)
	if err != nil {
		return shell{}, err
	}
	for _, req := range siblings(f) {
		if replaces(f, req.mod) {
			continue
		}
		if err := r.publish(req.mod, req.version); err != nil {
			return shell{}, fmt.Errorf("%s requires %s %s; run `make pin`: %w", m, req.mod, req.version, err)
		}
	}
	proxy, err := goEnv("GOPROXY")
	return r.in(m, "GOPROXY="+fileURL(r.proxyDir())+","+proxy, "GONOPROXY=none", "GONOSUMDB="+rootPath), err
}

func versionInfo(version string) []byte {
	t, _ := module.PseudoVersionTime(version) // zip has checked it
	return fmt.Appendf(nil, `{"Version":%q,"Time":%q}`, version, t.Format(time.RFC3339))
}

func unzip(archive []byte, name string) ([]byte, error) {
	z, err := zip.NewReader(bytes.NewReader(archive), int64(len(archive)))
	if err != nil {
		return nil, err
	}
	return fs.ReadFile(z, name)
}

func fileURL(dir string) string {
	u := url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(dir), "/")}
	return u.String()
}
