package process

import (
	"os"
	"runtime/debug"
)

// CollectSoonerFor gives up some time for a fifth of a party's memory, where its
// OT buffers are many and large. By default, Go lets garbage grow to the size of all
// that is in use. GOGC still decides, if it is set.
func CollectSoonerFor(parties, bits int) {
	if parties > 8 && bits >= 2048 && os.Getenv("GOGC") == "" {
		debug.SetGCPercent(50)
	}
}
