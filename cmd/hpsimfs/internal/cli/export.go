package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"hpsimfs/cardio"
	"hpsimfs/cardio/emulator"
	"hpsimfs/cardio/newfile"
	"hpsimfs/cardio/tree"
	"hpsimfs/cmd/hpsimfs/internal/backup"
)

type exportFlags struct {
	backend

	keys, scan  bool
	leftKeysOut bool // the card that was read may have key files, which were not asked for
}

func exportCommand() *cobra.Command {
	e := exportFlags{backend: readOnlyBackend()}
	cmd := &cobra.Command{
		Use:   "export [flags] FILE",
		Short: "Save the whole card",
		Long: `Save the whole card in FILE, which must not exist, and gets mode 0600. A name
that ends in .script gives a script that pySim-shell replays and import reads.
Any other gives a card file, which can be mounted and served; it has the card's
ATR, and the demo card's keys and PINs. Nothing on the card is changed.

The status is 1 if a file stayed unread for want of a key or through a fault.
They are named and marked unread, and the rest is saved. Only a script can mark
a file that could not even be selected. A file that nobody can read is only a
notice. After Ctrl-C, or if the card is pulled, nothing is saved.`,
		Example: `  hpsimfs export card.json
  hpsimfs export --adm-file adm.txt --keys card.script`,
		Args: arguments(1),
		RunE: func(cmd *cobra.Command, args []string) error { return e.run(cmd, args[0]) },
	}
	e.register(cmd)
	cmd.Flags().BoolVar(&e.keys, "keys", false, "include the maker's files that hold K, OPc, PINs, OTA keys or SQN state")
	cmd.Flags().BoolVar(&e.scan, "scan", false, "try all of 2Fxx, 4Fxx, 5Fxx, 6Fxx and 7Fxx in each DF, which is slow")
	return cmd
}

func (e *exportFlags) run(cmd *cobra.Command, path string) error {
	if err := checkNewFile(path); err != nil {
		return err
	}
	if e.traceFile != "" && filepath.Clean(e.traceFile) == filepath.Clean(path) {
		return errors.New("--trace would write into the backup; give it a file of its own")
	}
	card, err := e.readCard(cmd, "nothing was saved")
	if err != nil {
		return err
	}
	notes, err := saveCard(card, path)
	if err != nil {
		return err
	}
	noticeEach(explainEach(append(card.Notes, notes...)))
	if e.leftKeysOut {
		notice("the maker's key files were left out; --keys includes them")
	}
	failures := failuresIn(card)
	noticeSome(failures)
	count := len(card.Where(func(f *backup.File) bool { return !f.Unselected }))
	if len(failures) > 0 {
		return exitError{exitRefused, fmt.Errorf("exported %d files into %s, which is incomplete: %d not read", count, path, len(failures))}
	}
	notice("exported %d files into %s", count, path)
	return nil
}

// readCard reads the backend's whole card. If that fails midway, the error ends with the outcome given.
func (e *exportFlags) readCard(cmd *cobra.Command, outcome string) (card backup.Card, err error) {
	err = e.withUnlockedCard(cmd, func(ctx context.Context, session *cardio.Session) error {
		emulated, err := e.emulated()
		if err != nil {
			return err
		}
		bar := newProgress("reading the card")
		defer bar.clear()
		view := tree.NewView(session, tree.Options{Keys: e.keys, ScanAll: e.scan, ReadAhead: true, Progress: bar.set})
		card, err = backup.Read(ctx, view, session.Status().ATR, emulated)
		if err != nil {
			return stopped(err, outcome)
		}
		if !e.keys {
			// If the card does not say whether it has key files, the notice is the safe side.
			has, err := view.HasSecrets(ctx)
			e.leftKeysOut = has || err != nil
		}
		return nil
	})
	return card, err
}

// failuresIn returns a line for each file of a live card that stayed unread for want of a key or through a fault.
func failuresIn(card backup.Card) (lines []string) {
	for _, f := range card.Files {
		cause := f.Err
		if inFile, ok := errors.AsType[cardio.PathError](f.Err); ok && inFile.Path == f.Name.Path {
			cause = inFile.Err // the line names the file already
		}
		switch lack := cardio.LackOf(f.Err); {
		case f.Err == nil:
		case f.Unselected:
			lines = append(lines, fmt.Sprintf("%s is not in the backup: %v", f.Name, cause))
		case f.Name.IsDF:
			lines = append(lines, fmt.Sprintf("the files of %s were not listed: %v", f.Name, cause))
		case lack.Need == cardio.NeedKey && !lack.Blocked:
			lines = append(lines, fmt.Sprintf("%s was not read: it needs %s", f.Name, flagsFor(lack.Key)))
		default:
			lines = append(lines, fmt.Sprintf("%s was not read: %v", f.Name, cause))
		}
	}
	return lines
}

// emulated returns what the backend's card file holds, if it has one.
func (b *backend) emulated() (backup.Card, error) {
	if b.card == "" {
		return backup.Card{}, nil
	}
	file, err := os.ReadFile(b.card)
	if err != nil {
		return backup.Card{}, err
	}
	return backup.Load(file)
}

// saveCard writes the form that the name asks for, and returns notes on that form.
func saveCard(card backup.Card, path string) (notes backup.Notes, _ error) {
	if strings.HasSuffix(strings.ToLower(path), ".script") {
		script, notes := card.Script()
		return notes, newfile.Write(path, script)
	}
	if card.ATR == nil {
		notes = append(notes, errors.New("a modem does not tell the card's ATR, so the card file has the demo card's"))
	}
	for _, f := range card.Where(func(f *backup.File) bool { return f.Unselected || f.Name.IsDF && f.Unread }) {
		notes.Add("a card file has no mark for a file that was not selected or listed, so diff and restore will "+
			"take the card to lack it; a FILE that ends in .script keeps the mark for %s", f.Name.String())
	}
	settings := emulator.Demo()
	notes = append(notes, card.CopyInto(&settings)...)
	copied, err := emulator.New(settings)
	if err != nil {
		return nil, exitError{exitRefused, fmt.Errorf("a card file cannot hold this card, so nothing was saved: %w", err)}
	}
	return append(notes, errors.New(new(cardFlags).keysInUse())), copied.SaveAs(path)
}

// checkNewFile finds now what would otherwise fail after minutes of reading.
func checkNewFile(path string) error {
	if path == "-" || path == "" || strings.HasSuffix(path, "/") {
		return errors.New("a backup needs the name of a file")
	}
	return newfile.Check(path)
}
