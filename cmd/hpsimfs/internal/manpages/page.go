package main

import (
	"fmt"
	"strings"
	"time"
	"unicode"
)

// The sections of the manual; see man-pages(7).
const (
	sectionCommands = "1"
	sectionTopics   = "7"
)

// page is a manual page in the macros of groff_man(7).
type page struct {
	name, section, summary string

	body strings.Builder
}

// source begins with the line that has man run tbl. Lines are not justified and words are not hyphenated,
// since a hyphen in a flag or a path would be misread.
func (p *page) source(date time.Time) []byte {
	const form = `'\" t
.TH %s %s %s hpsimfs
.nr HY 0
.nh
.ad l
.SH NAME
%s \- %s
%s`
	return fmt.Appendf(nil, form, escape(strings.ToUpper(p.name)), p.section, date.Format(time.DateOnly),
		escape(p.name), escape(p.summary), p.body.String())
}

// add appends lines of roff.
func (p *page) add(lines ...string) {
	for _, line := range lines {
		p.body.WriteString(line + "\n")
	}
}

func (p *page) heading(title string) { p.add(".SH " + escape(strings.ToUpper(title))) }

// verbatim appends text whose lines stay as they are.
func (p *page) verbatim(text string) {
	p.add(".PP", ".EX", escape(strings.TrimRight(text, "\n")), ".EE")
}

func (p *page) seeAlso(references []string) {
	p.heading("See also")
	p.add(strings.Join(references, ",\n"))
}

// reference names another manual page.
func reference(name, section string) string { return bold(escape(name)) + "(" + section + ")" }

func bold(roff string) string { return `\fB` + roff + `\fR` }

func italic(roff string) string { return `\fI` + roff + `\fR` }

// glyphs are the characters that roff would obey, or print as look-alikes that a shell does not take; see groff_char(7).
var glyphs = map[rune]string{'\\': `\e`, '-': `\-`, '\'': `\(aq`, '"': `\(dq`, '`': `\(ga`, '~': `\(ti`, '^': `\(ha`}

// escape turns text into roff that shows it as it is.
func escape(text string) string {
	var roff strings.Builder
	mayStartLine := true
	for _, r := range text {
		switch {
		case glyphs[r] != "":
			roff.WriteString(glyphs[r])
		case r > unicode.MaxASCII:
			fmt.Fprintf(&roff, `\[u%04X]`, r)
		case r == '.' && mayStartLine:
			roff.WriteString(`\&.`)
		default:
			roff.WriteRune(r)
		}
		mayStartLine = r == '\n'
	}
	return roff.String()
}
