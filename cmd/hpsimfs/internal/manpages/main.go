// Command manpages writes the manual pages into a directory, for the package.
// The command is a program of its own, so that hpsimfs does not carry a Markdown renderer.
package main

import (
	"log"
	"os"
	"strings"

	"github.com/spf13/cobra/doc"

	"hpsimfs/cmd/hpsimfs/internal/cli"
)

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: manpages DIR")
	}
	root := cli.Command()
	for _, cmd := range append(root.Commands(), root) {
		// The help indents its code by two spaces, and Markdown wants four.
		cmd.Long = strings.ReplaceAll(cmd.Long, "\n  ", "\n    ")
	}
	header := &doc.GenManHeader{Section: "1", Source: "hpsimfs", Manual: "User Commands"}
	if err := doc.GenManTree(root, header, os.Args[1]); err != nil {
		log.Fatal(err)
	}
}
