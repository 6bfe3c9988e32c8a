package main

import (
	"io/fs"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"
)

var repository = os.DirFS("../..")

func textOf(name string) string { return string(must(fs.ReadFile(repository, name))) }

// matches returns the first group of each match of a pattern.
func matches(pattern, text string) (found []string) {
	for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(text, -1) {
		found = append(found, match[1])
	}
	return found
}

// anchorsOf returns the anchors of a page's headings, as on GitHub. A line that starts with # in a code block is no heading.
func anchorsOf(page string) (anchors []string) {
	prose := regexp.MustCompile("(?ms)^ *```.*?^ *```").ReplaceAllString(textOf(page), "")
	for _, heading := range matches(`(?m)^#+ (.*)`, prose) {
		dashed := strings.ReplaceAll(strings.ToLower(heading), " ", "-")
		anchors = append(anchors, regexp.MustCompile(`[^a-z0-9_-]`).ReplaceAllString(dashed, ""))
	}
	return anchors
}

// TestDocsNameRealThings keeps the tables of tests and sources, and the links with their anchors, from going stale.
func TestDocsNameRealThings(t *testing.T) {
	t.Parallel()
	const testName = `((?:Test|Benchmark|Fuzz)[A-Z][A-Za-z0-9]*)`
	var tests []string
	ok(fs.WalkDir(repository, ".", func(name string, _ fs.DirEntry, err error) error {
		if strings.HasSuffix(name, "_test.go") {
			tests = append(tests, matches(`\nfunc `+testName, textOf(name))...)
		}
		return err
	}))
	pages := slices.Concat([]string{"README.md"}, must(fs.Glob(repository, "docs/*.md")), must(fs.Glob(repository, "docs/internals/*.md")))
	for _, page := range pages {
		for _, name := range matches(`\b`+testName, textOf(page)) {
			if !slices.Contains(tests, name) {
				t.Errorf("%s names %s, which is no test", page, name)
			}
		}
		for _, source := range matches(`\b((?:cardio|codec|fusefs|cmd)/[a-z0-9/_]*\.go)`, textOf(page)) {
			if _, err := fs.Stat(repository, source); err != nil {
				t.Errorf("%s names %s, which is no file", page, source)
			}
		}
		for _, link := range matches(`\]\(([^)]+)`, textOf(page)) {
			checkLink(t, page, link)
		}
	}
}

func checkLink(t *testing.T, page, link string) {
	t.Helper()
	file, anchor, hasAnchor := strings.Cut(link, "#")
	target := page
	if file != "" {
		target = path.Join(path.Dir(page), file)
	}
	_, err := fs.Stat(repository, target)
	switch {
	case err != nil, target != "README.md" && !strings.HasPrefix(target, "docs/"):
		t.Errorf("%s links to %s, which the package lacks", page, link)
	case hasAnchor && !slices.Contains(anchorsOf(target), anchor):
		t.Errorf("%s links to %s, which is no heading", page, link)
	}
}
