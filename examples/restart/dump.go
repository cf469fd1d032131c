package main

import (
	"encoding/json"
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/larder-go/larder/lru"
)

// restore fills c from the dump in file, if there is one.
func restore[K comparable, V any](c *lru.Cache[K, V], file string) error {
	f, err := os.Open(file)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if err != nil {
		return err
	}
	defer f.Close()
	dump, err := lru.ReadDump[K, V](f)
	if err != nil {
		return err
	}
	return c.Load(dump)
}

// save replaces file with a dump of c. It writes a new file and renames it, so
// an error or a crash leaves the old dump or the new one, never a part.
func save[K comparable, V any](c *lru.Cache[K, V], file string) error {
	// A rename is atomic only within one file system, hence the same directory.
	f, err := os.CreateTemp(filepath.Dir(file), filepath.Base(file)+".*")
	if err != nil {
		return err
	}
	defer os.Remove(f.Name()) // finds nothing after the rename

	if err := errors.Join(json.NewEncoder(f).Encode(c.Dump()), f.Sync(), f.Close()); err != nil {
		return err
	}
	return os.Rename(f.Name(), file)
}
