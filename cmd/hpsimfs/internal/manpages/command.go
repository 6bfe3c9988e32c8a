package main

import (
	"cmp"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// commandPages returns the page of the program, and one for each of its commands.
func commandPages(root *cobra.Command) []*page {
	root.InitDefaultVersionFlag()
	pages := []*page{commandPage(root)}
	for _, cmd := range root.Commands() {
		pages = append(pages, commandPage(cmd))
	}
	return pages
}

func pageName(cmd *cobra.Command) string { return strings.ReplaceAll(cmd.CommandPath(), " ", "-") }

func commandPage(cmd *cobra.Command) *page {
	cmd.InitDefaultHelpFlag()
	p := &page{name: pageName(cmd), section: sectionCommands, summary: cmd.Short}

	p.heading("Synopsis")
	arguments := strings.TrimPrefix(cmd.UseLine(), cmd.CommandPath())
	if cmd.HasSubCommands() {
		arguments = " COMMAND" + arguments
	}
	p.add(bold(escape(cmd.CommandPath())) + escape(arguments))

	p.heading("Description")
	p.description(cmp.Or(cmd.Long, cmd.Short+"."))
	if cmd.HasSubCommands() {
		p.heading("Commands")
		p.commands(cmd)
	}

	p.heading("Options")
	cmd.Flags().VisitAll(p.option)
	if cmd.HasExample() {
		p.heading("Examples")
		p.verbatim(cmd.Example)
	}

	var references []string
	if cmd.HasParent() {
		references = append(references, reference(pageName(cmd.Parent()), sectionCommands))
	}
	for _, t := range topics {
		references = append(references, reference(t.name, sectionTopics))
	}
	p.seeAlso(append(references, italic(installedDocs)))
	return p
}

// description adds a command's help, in which an indented paragraph is code or a table.
func (p *page) description(help string) {
	for paragraph := range strings.SplitSeq(help, "\n\n") {
		if strings.HasPrefix(paragraph, " ") {
			p.verbatim(paragraph)
		} else {
			p.add(".PP", escape(paragraph))
		}
	}
}

func (p *page) commands(root *cobra.Command) {
	for _, group := range root.Groups() {
		p.add(".SS " + escape(strings.TrimSuffix(group.Title, ":")))
		for _, cmd := range root.Commands() {
			if cmd.GroupID == group.ID {
				p.add(".TP", reference(pageName(cmd), sectionCommands), escape(cmd.Short))
			}
		}
	}
}

// noDefault is how pflag prints the zero values.
var noDefault = []string{"", "false", "0", "0s", "[]"}

func (p *page) option(f *pflag.Flag) {
	if f.Hidden {
		return
	}
	placeholder, usage := pflag.UnquoteUsage(f)
	term := bold(escape("--" + f.Name))
	if f.Shorthand != "" {
		term = bold(escape("-"+f.Shorthand)) + ", " + term
	}
	if placeholder != "" {
		term += " " + italic(escape(placeholder))
	}
	if !slices.Contains(noDefault, f.DefValue) {
		usage += " (default: " + f.DefValue + ")"
	}
	p.add(".TP", term, escape(usage))
}
