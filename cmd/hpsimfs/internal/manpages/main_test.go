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

// TestTopicPages looks for every word of the Markdown, for its code as written, and at the width of all else.
func TestTopicPages(t *testing.T) {
	for _, topic := range topics {
		t.Run(topic.name, func(t *testing.T) {
			markdown, err := os.ReadFile(filepath.Join(docs, topic.file))
			if err != nil {
				t.Fatal(err)
			}
			p, err := topicPage(topic, markdown)
			if err != nil {
				t.Fatal(err)
			}
			text := shown(t, p)
			_, body, _ := strings.Cut(string(markdown), "\n") // after the title
			var prose string
			for i, part := range strings.Split(body, "```") {
				if i%2 == 0 {
					prose += linkTarget.ReplaceAllString(part, " ")
					continue
				}
				_, code, _ := strings.Cut(part, "\n") // after the language
				for line := range strings.Lines(code) {
					if !strings.Contains(text, line) {
						t.Errorf("the page lacks the line %q", line)
					}
					text = strings.Replace(text, " "+line, "\n", 1)
				}
			}
			count := map[string]int{}
			for _, w := range word.FindAllString(strings.ToLower(text), -1) {
				count[w]++
			}
			for _, w := range word.FindAllString(strings.ToLower(prose), -1) {
				count[w]--
				if count[w] < 0 {
					t.Errorf("the page has lost a %q", w)
				}
			}
			for line := range strings.SplitSeq(text, "\n") {
				if utf8.RuneCountInString(line) > 80 {
					t.Errorf("a line is too wide: %s", line)
				}
			}
		})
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
