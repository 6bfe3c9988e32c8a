package main

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"hpsimfs/cmd/hpsimfs/internal/cli"
)

const docs = "../../../../docs"

// shown returns what man shows in a terminal of 80 columns. A warning fails the test.
func shown(t *testing.T, p *page) string {
	t.Helper()
	if _, err := exec.LookPath("man"); err != nil && os.Getenv("CI") != "true" {
		t.Skip("this test needs man")
	}
	var warnings bytes.Buffer
	man := exec.Command("man", "--warnings=w", "--local-file", "-")
	man.Env = []string{"PATH=" + os.Getenv("PATH"), "LC_ALL=C.UTF-8", "MANWIDTH=80"}
	man.Stdin = bytes.NewReader(p.source(time.Unix(0, 0)))
	man.Stderr = &warnings
	text, err := man.Output()
	if err != nil || warnings.Len() > 0 {
		t.Fatalf("%s: %v\n%s", p.name, err, &warnings)
	}
	return string(text)
}

func oneLine(text string) string { return strings.Join(strings.Fields(text), " ") }

// TestCommandPages compares each page with the command's help.
func TestCommandPages(t *testing.T) {
	root := cli.Command()
	pages := commandPages(root)
	for _, cmd := range append(root.Commands(), root) {
		t.Run(cmd.Name(), func(t *testing.T) {
			i := slices.IndexFunc(pages, func(p *page) bool { return p.name == pageName(cmd) })
			text := oneLine(shown(t, pages[i]))
			wanted := []string{cmd.Short, cmd.Long, cmd.Example}
			for line := range strings.Lines(cmd.Flags().FlagUsages()) {
				flagAndUsage, _, _ := strings.Cut(line, " (default ")
				wanted = append(wanted, flagAndUsage)
			}
			for _, sub := range cmd.Commands() {
				wanted = append(wanted, "hpsimfs-"+sub.Name()+"(1) "+sub.Short)
			}
			for _, want := range wanted {
				if !strings.Contains(text, oneLine(want)) {
					t.Errorf("the page lacks %q:\n%s", want, text)
				}
			}
			if bad := regexp.MustCompile(`--[a-z-]+(=""|\[=| (string|int|uint|duration)\b)`).FindString(text); bad != "" {
				t.Errorf("a flag has no placeholder: %s", bad)
			}
		})
	}
}

var (
	linkTarget = regexp.MustCompile(`\]\([^)]*\)`)
	word       = regexp.MustCompile(`[\pL\pN_]+`)
)

// proseAndCode parts Markdown, after its title, into the running text and the lines of its code blocks.
func proseAndCode(markdown string) (prose string, code []string) {
	_, body, _ := strings.Cut(markdown, "\n")
	for i, part := range strings.Split(body, "```") {
		if i%2 == 0 {
			prose += linkTarget.ReplaceAllString(part, " ")
			continue
		}
		_, block, _ := strings.Cut(part, "\n") // after the language
		code = slices.AppendSeq(code, strings.Lines(block))
	}
	return prose, code
}

func wordCounts(text string) map[string]int {
	counts := map[string]int{}
	for _, w := range word.FindAllString(strings.ToLower(text), -1) {
		counts[w]++
	}
	return counts
}

// TestTopicPages looks for every word of the Markdown, for its code as written, and at the width of all else.
func TestTopicPages(t *testing.T) {
	for _, topic := range topics {
		markdown, err := os.ReadFile(filepath.Join(docs, topic.file))
		if err != nil {
			t.Fatal(err)
		}
		p, err := topicPage(topic, markdown)
		if err != nil {
			t.Fatal(topic.file, err)
		}
		text := shown(t, p)
		prose, code := proseAndCode(string(markdown))
		for _, line := range code {
			if !strings.Contains(text, line) {
				t.Errorf("%s lacks the line %q", p.name, line)
			}
			text = strings.Replace(text, " "+line, "\n", 1)
		}
		got := wordCounts(text)
		for w, want := range wordCounts(prose) {
			if got[w] < want {
				t.Errorf("%s has lost a %q", p.name, w)
			}
		}
		for line := range strings.SplitSeq(text, "\n") {
			if utf8.RuneCountInString(line) > 80 {
				t.Errorf("%s has a line that is too wide: %s", p.name, line)
			}
		}
	}
}

func TestMarkup(t *testing.T) {
	p, err := topicPage(topics[0], []byte("# Title\n\n"+
		"`.json` is in [ctl](ctl.md#verbs),\n'fields' in [a table](fields.md), and [more](#below).\n\n"+
		"| Form | Does |\n|---|---|\n| `a\\|b` | "+strings.Repeat("Takes several lines. ", 4)+"|\n"))
	if err != nil {
		t.Fatal(err)
	}
	text := shown(t, p)
	for _, want := range []string{
		".json is in ctl (see hpsimfs-ctl(7)), 'fields' in a table (see\n       fields.md), and more.\n",
		"       a|b    Takes several lines. Takes several lines. Takes several lines.\n              Takes several lines.\n",
		"/usr/share/doc/hpsimfs/docs/fields.md\n",
	} {
		if !strings.Contains(text, want) {
			t.Errorf("the page lacks %q:\n%s", want, text)
		}
	}
}

func TestUnknownMarkupIsRefused(t *testing.T) {
	for _, markdown := range []string{"> quoted\n", "![picture](card.png)\n", "a <b>tag</b>\n", "- list\n    - within\n"} {
		if _, err := topicPage(topics[0], []byte(markdown)); err == nil {
			t.Errorf("%q was taken", markdown)
		}
	}
}
