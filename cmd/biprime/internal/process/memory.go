package process

import (
	"os"
	"strconv"
	"strings"

	"github.com/pbnjay/memory"
)

// MemoryLimit returns the machine's memory in bytes, or its container's if that is
// less, or 0 if the system does not tell.
func MemoryLimit() int64 {
	limit := int64(memory.TotalMemory())
	for _, path := range []string{"/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"} {
		text, _ := os.ReadFile(path)
		if bytes, err := strconv.ParseInt(strings.TrimSpace(string(text)), 10, 64); err == nil {
			limit = min(limit, bytes)
		}
	}
	return limit
}
