//go:build !linux

package redistier

import "syscall"

func diesWithParent() *syscall.SysProcAttr { return nil }
