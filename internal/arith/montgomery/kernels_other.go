//go:build !amd64 || purego

package montgomery

// Accelerated reports whether the lanes run in vector registers. Where they do
// not, this package is correct but slow.
func Accelerated() bool { return false }

func kernelsFor(int) kernels { return portable }
