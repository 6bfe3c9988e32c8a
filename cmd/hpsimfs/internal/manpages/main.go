// Command manpages writes the package's manual pages: one for each command, from its help,
// and those for the tree and for ctl, from the docs.
// The command is a program of its own, so that hpsimfs does not carry a Markdown parser.
package main

import (
	"errors"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"strconv"
	"time"

	"hpsimfs/cmd/hpsimfs/internal/cli"
)

func main() {
	log.SetFlags(0)
	if len(os.Args) != 3 {
		log.Fatal("usage: manpages DOCS MANDIR")
	}
	if err := run(os.Args[1], os.Args[2]); err != nil {
		log.Fatal(err)
	}
}

func run(docs, manDir string) error {
	date, err := buildDate()
	if err != nil {
		return err
	}
	pages, err := allPages(docs)
	if err != nil {
		return err
	}
	for _, p := range pages {
		dir := filepath.Join(manDir, "man"+p.section)
		path := filepath.Join(dir, p.name+"."+p.section)
		err := errors.Join(os.MkdirAll(dir, 0o755), os.WriteFile(path, p.source(date), 0o644))
		if err != nil {
			return err
		}
	}
	return nil
}

func allPages(docs string) ([]*page, error) {
	pages := commandPages(cli.Command())
	for _, t := range topics {
		markdown, err := os.ReadFile(filepath.Join(docs, t.file))
		if err != nil {
			return nil, err
		}
		p, err := topicPage(t, markdown)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", t.file, err)
		}
		pages = append(pages, p)
	}
	return pages, nil
}

// buildDate follows SOURCE_DATE_EPOCH, so that one commit always gives the same package.
func buildDate() (time.Time, error) {
	epoch := os.Getenv("SOURCE_DATE_EPOCH")
	if epoch == "" {
		return time.Now(), nil
	}
	seconds, err := strconv.ParseInt(epoch, 10, 64)
	if err != nil {
		return time.Time{}, fmt.Errorf("SOURCE_DATE_EPOCH: %w", err)
	}
	return time.Unix(seconds, 0).UTC(), nil
}
