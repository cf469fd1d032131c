package docs

import (
	"errors"
	"fmt"
	"go/build"
	"io"
	"io/fs"
	"maps"
	"net/url"
	"path"
	"regexp"
	"slices"
	"strings"
)

// A tree is the files of a repository, by their slash-separated paths.
type tree struct {
	// exists is exact about case, as GitHub is and some file systems are not.
	exists  map[string]bool
	pages   map[string]page
	sources []string // the compiled Go files, unindented
}

func readTree(fsys fs.FS) (*tree, error) {
	t := &tree{exists: map[string]bool{}, pages: map[string]page{}}
	return t, fs.WalkDir(fsys, ".", func(name string, d fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		if d.IsDir() && (d.Name() == ".git" || d.Name() == "node_modules") {
			return fs.SkipDir
		}
		t.exists[name] = true
		ext := strings.ToLower(path.Ext(name))
		if d.IsDir() || ext != ".md" && ext != ".go" {
			return nil
		}
		data, err := fs.ReadFile(fsys, name)
		if err != nil {
			return err
		}
		if text := string(data); ext == ".md" {
			t.pages[name] = parse(text)
		} else if compiled(name, text) {
			t.sources = append(t.sources, unindent(text))
		}
		return nil
	})
}

var ignoredByGo = regexp.MustCompile(`(^|/)(testdata/|[._])`)

// compiled reports whether `go test ./...` builds the file on Linux, as CI does.
func compiled(name, text string) bool {
	linux := build.Default
	linux.GOOS, linux.GOARCH = "linux", "amd64"
	linux.OpenFile = func(string) (io.ReadCloser, error) { return io.NopCloser(strings.NewReader(text)), nil }
	ok, err := linux.MatchFile(path.Split(name))
	return ok && err == nil && !ignoredByGo.MatchString(name)
}

// unindent trims each line and puts a newline on both sides of it, so that one
// result contains another only as a run of whole lines.
func unindent(text string) string {
	var b strings.Builder
	for line := range strings.Lines(text) {
		b.WriteString("\n" + strings.TrimSpace(line))
	}
	return b.String() + "\n"
}

// faults returns one line for each fault, with its place.
func (t *tree) faults() (faults []string) {
	for _, name := range slices.Sorted(maps.Keys(t.pages)) {
		report := func(line int, err error) {
			if err != nil {
				faults = append(faults, fmt.Sprintf("%s:%d: %v", name, line, err))
			}
		}
		p := t.pages[name]
		for _, s := range p.snippets {
			report(s.line, t.checkSnippet(s.code))
		}
		for _, l := range p.links {
			report(l.line, t.checkLink(name, l.target))
		}
		if p.unclosed != 0 {
			report(p.unclosed, errors.New("this fence is never closed"))
		}
	}
	return faults
}

// checkSnippet names the first line at which code parts from every source.
func (t *tree) checkSnippet(code string) error {
	sources, start := slices.Clone(t.sources), ""
	for line := range strings.Lines(code) {
		start += line
		run := unindent(start)
		sources = slices.DeleteFunc(sources, func(source string) bool { return !strings.Contains(source, run) })
		if len(sources) == 0 {
			return fmt.Errorf("no compiled Go file has this snippet; it differs at %#q", strings.TrimSpace(line))
		}
	}
	return nil
}

func (t *tree) checkLink(from, target string) error {
	u, err := url.Parse(target)
	if err != nil {
		return err
	}
	if u.Scheme != "" || u.Host != "" {
		return nil
	}
	name := from
	if strings.HasPrefix(u.Path, "/") {
		name = path.Join(".", u.Path)
	} else if u.Path != "" {
		name = path.Join(path.Dir(from), u.Path)
	}
	if !t.exists[name] {
		return fmt.Errorf("the link %s leads to no file", target)
	}
	p, isPage := t.pages[name]
	if !isPage {
		p, isPage = t.pages[path.Join(name, "README.md")] // a directory shows its README
	}
	if isPage && u.Fragment != "" && !p.anchors[u.Fragment] {
		return fmt.Errorf("the link %s leads to no heading", target)
	}
	return nil
}
