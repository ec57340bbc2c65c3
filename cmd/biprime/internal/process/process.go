// Package process reports what this process has used, and sets how it trades time for memory.
package process

import "time"

// CPU returns the user and system time of all threads so far, or 0 if the
// system does not tell.
func CPU() time.Duration { return cpuTime() }

// PeakMemory returns the largest resident size so far in bytes, or 0 if the
// system does not tell.
func PeakMemory() int64 { return peakMemory() }
