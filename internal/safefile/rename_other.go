//go:build !linux && !darwin

package safefile

import "errors"

func renameNoReplace(_, _ string) error { return errors.ErrUnsupported }
