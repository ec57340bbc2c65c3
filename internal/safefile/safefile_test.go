package safefile

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"testing"
)

// wantOnly requires path to hold content, with nothing left beside it.
func wantOnly(t *testing.T, path, content string) {
	t.Helper()
	if got, err := os.ReadFile(path); err != nil || string(got) != content {
		t.Errorf("the file holds %q, %v; want %q", got, err, content)
	}
	if entries, _ := os.ReadDir(filepath.Dir(path)); len(entries) != 1 {
		t.Errorf("the directory holds %v", entries)
	}
}

func TestOneOfManyCreatorsWins(t *testing.T) {
	for name, rename := range map[string]func(from, to string) error{"system": renameExclusive, "links": linkAndRemove, "no links": claimAndRename} {
		t.Run(name, func(t *testing.T) {
			path := filepath.Join(t.TempDir(), "share")
			winners := make(chan string, 4)
			var group sync.WaitGroup
			for _, content := range []string{"a", "b", "c", "d"} {
				group.Go(func() {
					if err := write(path, []byte(content), 0o600, rename); err == nil {
						winners <- content
					} else if !errors.Is(err, fs.ErrExist) {
						t.Error(err)
					}
				})
			}
			group.Wait()
			if len(winners) != 1 {
				t.Fatalf("%d creators succeeded", len(winners))
			}
			wantOnly(t, path, <-winners)
		})
	}
}

func TestCreateThenReplace(t *testing.T) {
	path := filepath.Join(t.TempDir(), "file")
	if err := Create(path, []byte("old"), 0o600); err != nil {
		t.Fatal(err)
	}
	if err := Create(path, []byte("new"), 0o600); !errors.Is(err, fs.ErrExist) {
		t.Errorf("a second Create gives %v", err)
	}
	wantOnly(t, path, "old")
	if err := Replace(path, []byte("new"), 0o644); err != nil {
		t.Fatal(err)
	}
	wantOnly(t, path, "new")
	if info, _ := os.Stat(path); runtime.GOOS != "windows" && info.Mode().Perm() != 0o644 {
		t.Errorf("the mode is %v", info.Mode())
	}
}

func TestCheckDir(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "a", "b")
	if err := CheckDir(dir); err != nil {
		t.Fatal(err)
	}
	file := filepath.Join(dir, "file")
	if err := Create(file, []byte("x"), 0o600); err != nil {
		t.Fatal(err)
	}
	for _, bad := range []string{file, filepath.Join(file, "below")} {
		if err := CheckDir(bad); err == nil || !strings.Contains(err.Error(), bad) || strings.Contains(err.Error(), ".tmp") {
			t.Errorf("CheckDir(%s) = %v", bad, err)
		}
	}
	wantOnly(t, file, "x")
}

func TestLeftoverIsKnownByItsTarget(t *testing.T) {
	target := filepath.Join(t.TempDir(), strings.Repeat("n", 255))
	path, err := writeTemporary(target, nil, 0o600)
	if name := filepath.Base(path); err != nil || !IsTemporaryOf(name, target) || IsTemporaryOf(name, target[:len(target)-1]) {
		t.Errorf("%s, %v", name, err)
	}
}
