package process

import (
	"bytes"
	"crypto/sha256"
	"testing"
)

func TestUsageFollowsWork(t *testing.T) {
	const size = 64 << 20
	before := CPU()
	sha256.Sum256(bytes.Repeat([]byte{1}, size))
	if after := CPU(); after <= before {
		t.Errorf("CPU went from %v to %v", before, after)
	}
	if peak := PeakMemory(); peak < size || peak > 100*size {
		t.Errorf("peak of %d bytes after touching %d", peak, size)
	}
}
