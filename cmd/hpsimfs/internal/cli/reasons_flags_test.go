package cli

import (
	"go/ast"
	"go/parser"
	"go/token"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// A flag that is named below cli would be wrong advice for a command that lacks it, and would outlive a change of the flag.
func TestNoPackageBelowNamesAFlag(t *testing.T) {
	notBelow := []string{"cli", "manpages"}
	flag := regexp.MustCompile(`(^|[^-\w])--[a-z%"]`) // with % or " after the dashes, the name is put together
	paths, err := filepath.Glob("../*/*.go")
	if err != nil || len(paths) == 0 {
		t.Fatal("no source files were found:", err)
	}
	positions := token.NewFileSet()
	for _, path := range paths {
		if strings.HasSuffix(path, "_test.go") || slices.Contains(notBelow, filepath.Base(filepath.Dir(path))) {
			continue
		}
		file, err := parser.ParseFile(positions, path, nil, parser.SkipObjectResolution)
		if err != nil {
			t.Fatal(err)
		}
		for node := range ast.Preorder(file) {
			if literal, ok := node.(*ast.BasicLit); ok && flag.MatchString(literal.Value) {
				t.Errorf("%s names a flag: %s; return a typed reason, and word it in cli", positions.Position(node.Pos()), literal.Value)
			}
		}
	}
}
