package display

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"runtime/debug"
	"strconv"
	"strings"
	"time"

	"github.com/biprime/biprime/ceremony"
	"github.com/biprime/biprime/internal/textfile"
)

// Count groups the digits of a count: 3,595.
func Count[T int | int64](n T) string {
	digits := strconv.FormatInt(int64(n), 10)
	for i := len(digits) - 3; i > 0; i -= 3 {
		digits = digits[:i] + "," + digits[i:]
	}
	return digits
}

// Bytes gives a size in decimal units.
func Bytes[T int64 | float64](n T) string {
	switch size := float64(n); {
	case size >= 1e9:
		return fmt.Sprintf("%.2f GB", size/1e9)
	case size >= 1e6:
		return fmt.Sprintf("%.1f MB", size/1e6)
	case size >= 1e3:
		return fmt.Sprintf("%.1f kB", size/1e3)
	default:
		return fmt.Sprintf("%.0f B", size)
	}
}

func elapsedText(d time.Duration) string {
	if d < time.Minute {
		return fmt.Sprintf("%.1fs", d.Seconds())
	}
	return d.Truncate(time.Second).String()
}

// roughly gives an estimate no more digits than it deserves.
func roughly(d time.Duration) string {
	switch {
	case d < 90*time.Second:
		return fmt.Sprintf("%.0f s", max(1, d.Seconds()))
	case d < 90*time.Minute:
		return fmt.Sprintf("%.0f min", d.Minutes())
	}
	return fmt.Sprintf("%.1f h", d.Hours())
}

// peerNames names the first few peers and counts the rest.
func peerNames(peers []ceremony.Peer) string {
	const most = 8
	var names []string
	for _, p := range peers[:min(len(peers), most)] {
		names = append(names, textfile.Printable(p.Name))
	}
	list := strings.Join(names, ", ")
	if len(peers) > most {
		list += fmt.Sprintf(" and %d more", len(peers)-most)
	}
	return list
}

// OneLine makes an error safe to print: it may quote a file or a peer.
func OneLine(err error) string {
	var lines []string
	for line := range strings.Lines(err.Error()) {
		if line = strings.TrimSpace(line); line != "" {
			lines = append(lines, line)
		}
	}
	return textfile.Printable(strings.Join(lines, "; "))
}

var (
	// goRunBinary matches where "go run" puts what it builds: a temporary
	// directory, or an entry of the build cache.
	goRunBinary = regexp.MustCompile(`/(go-build\d+/b\d+/exe|[0-9a-f]{64}-d)/[^/]+$`)
	plainWord   = regexp.MustCompile(`^[\pL\pN_./:@+,=-]+$`)
)

// CommandLine spells a command so that it works where this one was typed.
func CommandLine(args ...string) string {
	words := []string{programName(os.Args[0])}
	for _, arg := range args {
		words = append(words, shellWord(arg))
	}
	return textfile.Printable(strings.Join(words, " "))
}

func programName(invokedAs string) string {
	info, ok := debug.ReadBuildInfo()
	if !ok || !goRunBinary.MatchString(filepath.ToSlash(invokedAs)) {
		return shellWord(invokedAs)
	}
	if _, err := os.Stat("cmd/biprime/main.go"); err == nil {
		return "go run ./cmd/biprime"
	}
	if info.Main.Sum != "" { // fetched as a module, not built in a checkout
		return "go run " + info.Path + "@" + info.Main.Version
	}
	return "go run " + info.Path
}

func shellWord(word string) string {
	switch {
	case plainWord.MatchString(filepath.ToSlash(word)):
		return word
	case runtime.GOOS == "windows":
		return `"` + word + `"`
	}
	return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
}
