package cli

import (
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"

	"hpsimfs/cmd/hpsimfs/internal/backup"
	"hpsimfs/cmd/hpsimfs/internal/diff"
	"hpsimfs/cmd/hpsimfs/internal/restore"
	"hpsimfs/codec/text"
)

type diffFlags struct {
	exportFlags

	asJSON bool
}

func diffCommand() *cobra.Command {
	d := diffFlags{exportFlags: exportFlags{backend: readOnlyBackend()}}
	cmd := &cobra.Command{
		Use:   "diff [flags] [A] B",
		Short: "Show how two cards differ",
		Long: `Show how card A differs from card B, field by field. Each is a backup, a card
file, a script of pySim-shell, a mount, or a directory that holds an MF. Without
A, that side is the card in the reader, or the one that --card or --modem names.

Sizes, access rules and activation count too, where both sides know them. No
key is ever printed. The status is 0 if nothing differs, and otherwise 1. What
could not be compared is only a notice, so read those before you trust a 0.`,
		Example: `  hpsimfs diff good.script bad.script
  hpsimfs diff good.script
  hpsimfs diff --json card before.json | jq -r '.differences[].path'`,
		Args: argumentsFrom(1, 2),
		RunE: d.run,
	}
	d.register(cmd)
	cmd.Flags().BoolVar(&d.keys, "keys", false, "compare the maker's key files too")
	cmd.Flags().BoolVar(&d.asJSON, "json", false, "print the differences as JSON")
	return cmd
}

func (d *diffFlags) run(cmd *cobra.Command, args []string) error {
	nameB := args[len(args)-1]
	if len(args) == 2 && refuseBackend(cmd) != nil {
		return errors.New("with both A and B no card is read, so no flag can choose or unlock one; leave out A, or those flags")
	}
	if sameFile(nameB, d.traceFile) {
		return errors.New("--trace would write into the source; give it a file of its own")
	}
	b, err := readSource(nameB)
	if err != nil {
		return err
	}
	nameA := "the card"
	var a backup.Card
	if len(args) == 2 {
		nameA = args[0]
		a, err = readSource(nameA)
	} else {
		a, err = d.readCard(cmd, "nothing was compared")
		noticeSome(failuresIn(a))
	}
	if err != nil {
		return err
	}
	report, err := diff.Compare(a, b, d.keys)
	if err != nil {
		return err
	}
	return d.print(report, nameA, nameB)
}

func diffStyle() diff.Style { return diff.Style{Colour: wantsColour(), List: shortList} }

func (d *diffFlags) print(report diff.Report, nameA, nameB string) error {
	output := string(text.JSON(report))
	if !d.asJSON {
		output = wrapForTerminal(os.Stdout, diffStyle().Report(report, nameA, nameB))
	}
	if _, err := io.WriteString(os.Stdout, output); err != nil && output != "" {
		return exitError{exitRefused, fmt.Errorf("the output is not complete: %w", withoutPath(err))}
	}
	noticeEach(diffStyle().Notices(report, nameA, nameB))
	if report.LacksKeys {
		notice("neither side has key files, so K and OPc were not compared; export --keys saves them, and check --k proves them")
	}
	if report.LeftKeysOut || d.leftKeysOut {
		notice("the key files were not compared; --keys includes them")
	}
	if report.Differs() {
		return exitError{status: exitRefused}
	}
	return nil
}

// changesIn returns the lines that say what a change of a restore does.
func changesIn(change restore.Change) (lines string) {
	for _, n := range change.Records {
		prefix := ""
		if len(change.Records) > 1 {
			prefix = fmt.Sprintf("%03d ", n)
		}
		found, wanted := change.Contents(n)
		lines += diffStyle().Fields(prefix, diff.Fields(change.File, found, wanted))
	}
	return lines
}
