package p2p

import (
	"errors"
	"fmt"
	"os"
	"runtime"
	"syscall"
)

// winsockErrors are the numbers by which Windows reports what the constants of
// package syscall, made up there, stand for.
var winsockErrors = map[syscall.Errno]syscall.Errno{
	syscall.EMFILE: 10024, syscall.EAFNOSUPPORT: 10047, syscall.EADDRNOTAVAIL: 10049,
	syscall.ENETUNREACH: 10051, syscall.ECONNRESET: 10054, syscall.ECONNREFUSED: 10061, syscall.EHOSTUNREACH: 10065,
}

func isErrno(err error, errno syscall.Errno) bool {
	return errors.Is(err, errno) || runtime.GOOS == "windows" && errors.Is(err, winsockErrors[errno])
}

const outOfFiles = "this process has run out of file descriptors: raise its limit (ulimit -n)"

func isOutOfFiles(err error) bool {
	return isErrno(err, syscall.EMFILE) || errors.Is(err, syscall.ENFILE)
}

// checkFileDescriptors fails if none is left. Nothing else may say so: a listener
// that cannot accept just tries again.
func checkFileDescriptors() error {
	file, err := os.Open(os.DevNull)
	if err == nil {
		return file.Close()
	}
	if isOutOfFiles(err) {
		return fmt.Errorf("%s: %w", outOfFiles, errors.Unwrap(err))
	}
	return nil
}
