package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/russross/blackfriday/v2"
)

// installedDocs is where .ci/package puts the docs.
const installedDocs = "/usr/share/doc/hpsimfs/docs/"

// topic is a page of the docs that is a manual page too.
type topic struct{ file, name, summary string }

var topics = []topic{
	{"tree.md", "hpsimfs-tree", "The files of a mounted card, and how to write them"},
	{"ctl.md", "hpsimfs-ctl", "Challenges, PINs and replies on a mounted card"},
}

// converter turns Markdown into a page. It fails at markup that it does not know, rather than lose text.
type converter struct {
	*page

	references []string
	err        error
}

func topicPage(t topic, markdown []byte) (*page, error) {
	c := converter{page: &page{name: t.name, section: sectionTopics, summary: t.summary}}
	c.addReference(reference("hpsimfs", sectionCommands))
	c.addReference(reference("hpsimfs-mount", sectionCommands))
	for _, other := range topics {
		if other != t {
			c.addReference(reference(other.name, sectionTopics))
		}
	}
	const extensions = blackfriday.NoIntraEmphasis | blackfriday.Tables | blackfriday.FencedCode | blackfriday.SpaceHeadings
	document := blackfriday.New(blackfriday.WithExtensions(extensions)).Parse(markdown)
	for _, block := range children(document) {
		c.block(block)
	}
	c.seeAlso(c.references)
	return c.page, c.err
}

func children(parent *blackfriday.Node) (nodes []*blackfriday.Node) {
	for n := parent.FirstChild; n != nil; n = n.Next {
		nodes = append(nodes, n)
	}
	return nodes
}

func (c *converter) addReference(roff string) {
	if !slices.Contains(c.references, roff) {
		c.references = append(c.references, roff)
	}
}

func (c *converter) refuse(n *blackfriday.Node) {
	c.err = fmt.Errorf("a manual page cannot show this %s in a %s", n.Type, n.Parent.Type)
}

func (c *converter) block(n *blackfriday.Node) {
	switch {
	case n.Type == blackfriday.Heading && n.Level == 1:
		c.heading("Description") // the page has a title already
	case n.Type == blackfriday.Heading && n.Level == 2:
		c.heading(plainText(n))
	case n.Type == blackfriday.Heading:
		c.add(".SS " + escape(plainText(n)))
	case n.Type == blackfriday.Paragraph:
		c.add(".PP", c.inline(n))
	case n.Type == blackfriday.CodeBlock:
		c.verbatim(string(n.Literal))
	case n.Type == blackfriday.List:
		c.list(n)
	case n.Type == blackfriday.Table:
		c.table(c.cells(n))
	default:
		c.refuse(n)
	}
}

func (c *converter) list(list *blackfriday.Node) {
	for i, item := range children(list) {
		if list.ListFlags&blackfriday.ListTypeOrdered != 0 {
			c.add(fmt.Sprintf(".IP %d. 4", i+1))
		} else {
			c.add(`.IP \(bu 2`)
		}
		for _, n := range children(item) {
			if n.Type != blackfriday.Paragraph {
				c.refuse(n)
			}
			c.add(c.inline(n))
		}
	}
}

func (c *converter) cells(table *blackfriday.Node) (rows [][]cell) {
	for _, headOrBody := range children(table) {
		for _, row := range children(headOrBody) {
			var cells []cell
			for _, n := range children(row) {
				// Within a table a bar is escaped even in code, and the parser leaves that backslash in.
				roff := strings.ReplaceAll(c.inline(n), escape(`\|`), "|")
				cells = append(cells, cell{roff: roff, text: plainText(n)})
			}
			rows = append(rows, cells)
		}
	}
	return rows
}

// inline returns the running text within a node.
func (c *converter) inline(parent *blackfriday.Node) string {
	var roff strings.Builder
	for _, n := range children(parent) {
		switch n.Type {
		case blackfriday.Text:
			roff.WriteString(escape(string(n.Literal)))
		case blackfriday.Code:
			roff.WriteString(bold(escape(string(n.Literal))))
		case blackfriday.Strong:
			roff.WriteString(bold(c.inline(n)))
		case blackfriday.Emph:
			roff.WriteString(italic(c.inline(n)))
		case blackfriday.Link:
			roff.WriteString(c.inline(n) + c.linkSuffix(string(n.Destination)))
		default:
			c.refuse(n)
		}
	}
	return strings.TrimSpace(roff.String())
}

// linkSuffix returns what follows the text of a link. The whole path of a file would crowd the text, so SEE ALSO gives that.
func (c *converter) linkSuffix(destination string) string {
	file, _, _ := strings.Cut(destination, "#")
	if file == "" {
		return ""
	}
	if strings.Contains(file, "://") {
		return " (" + escape(destination) + ")"
	}
	for _, t := range topics {
		if t.file == file {
			return " (see " + reference(t.name, sectionTopics) + ")"
		}
	}
	c.addReference(italic(escape(installedDocs + file)))
	return " (see " + italic(escape(file)) + ")"
}

func plainText(n *blackfriday.Node) string {
	text := string(n.Literal)
	for _, child := range children(n) {
		text += plainText(child)
	}
	return text
}
