package main

import (
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/biprime/biprime/internal/certtest"
)

const (
	repository = "../.."
	modulePath = "github.com/biprime/biprime/"
)

// documentedFolders reads the tree in docs/architecture.md, from the top down.
func documentedFolders(t *testing.T) (folders []string) {
	page, err := os.ReadFile(filepath.Join(repository, "docs", "architecture.md"))
	certtest.Check(t, err)
	var parent string
	for line := range strings.Lines(strings.TrimSpace(strings.Split(string(page), "```")[1])) {
		folder := strings.Fields(line)[0]
		if strings.HasPrefix(line, " ") {
			folder = parent + "/" + folder
		} else {
			parent = folder
		}
		folders = append(folders, folder)
	}
	return folders
}

// importsByFolder lists, for each folder with Go files, the module's folders that
// it imports for any platform. The imports of tests do not count.
func importsByFolder(t *testing.T) map[string][]string {
	imports := map[string][]string{}
	certtest.Check(t, fs.WalkDir(os.DirFS(repository), ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || name == "." {
			return err
		}
		if base := entry.Name(); entry.IsDir() && (base == "testdata" || base[0] == '.' || base[0] == '_') {
			return fs.SkipDir
		}
		if !strings.HasSuffix(name, ".go") {
			return nil
		}
		file, err := parser.ParseFile(token.NewFileSet(), filepath.Join(repository, name), nil, parser.ImportsOnly)
		if err != nil {
			return err
		}
		folder := filepath.ToSlash(filepath.Dir(name))
		own := imports[folder]
		for _, spec := range file.Imports {
			if target, ok := strings.CutPrefix(strings.Trim(spec.Path.Value, `"`), modulePath); ok && !strings.HasSuffix(name, "_test.go") {
				own = append(own, target)
			}
		}
		imports[folder] = own
		return nil
	}))
	return imports
}

func TestDocumentedTreeIsRealAndImportsRunDownIt(t *testing.T) {
	tree, imports := documentedFolders(t), importsByFolder(t)
	for _, folder := range tree {
		if _, found := imports[folder]; !found {
			t.Errorf("docs/architecture.md lists %s, which has no Go files", folder)
		}
	}
	for folder, targets := range imports {
		place := slices.Index(tree, folder)
		if place < 0 {
			t.Errorf("docs/architecture.md does not list %s", folder)
		}
		for _, target := range targets {
			if slices.Contains(tree[:place+1], target) {
				t.Errorf("%s imports %s, which stands above it in docs/architecture.md", folder, target)
			}
		}
	}
}
