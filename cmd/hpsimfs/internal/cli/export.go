package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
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

	keys, scan bool
}

func exportCommand() *cobra.Command {
	e := exportFlags{backend: backend{readOnly: true}}
	cmd := &cobra.Command{
		Use:   "export [flags] FILE",
		Short: "Save the whole card",
		Long: `Save the whole card in FILE, which must not exist, and gets mode 0600. A name
that ends in .script gives a script that pySim-shell replays and import reads.
Any other gives a card file, which can be mounted and served; it has the card's
ATR, and the demo card's keys and PINs. Nothing on the card is changed.

The status is 1 if a file stayed unread for want of a key or through a fault.
They are named and marked unread, and the rest is saved. A file that nobody can
read is only a notice. After Ctrl-C, or if the card is pulled, nothing is saved.`,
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
	if err := cmp.Or(e.validate(cmd), checkNewFile(path)); err != nil {
		return err
	}
	if e.traceFile != "" && filepath.Clean(e.traceFile) == filepath.Clean(path) {
		return errors.New("--trace would write into the backup; give it a file of its own")
	}
	ctx, stop := untilSignal()
	defer stop()
	session, closeSession, err := e.openUnlocked(ctx, cardio.Options{})
	if err != nil {
		return err
	}
	defer closeSession()
	capture, err := e.read(ctx, session)
	if err != nil {
		return stopped(err, "nothing was saved")
	}
	notes, err := saveCapture(capture, path)
	if err != nil {
		return err
	}
	if capture.LeftKeysOut {
		notes = append(notes, "the maker's key files were left out; --keys includes them")
	}
	noticeEach(slices.Concat(capture.Notes, notes))
	noticeSome(capture.Failures)
	if len(capture.Failures) > 0 {
		return exitError{exitRefused, fmt.Errorf("exported %d files into %s, which is incomplete: %d not read", capture.Count(), path, len(capture.Failures))}
	}
	notice("exported %d files into %s", capture.Count(), path)
	return nil
}

func (e *exportFlags) read(ctx context.Context, session *cardio.Session) (backup.Capture, error) {
	bar := newProgress("reading the card")
	defer bar.clear()
	atr := session.Status().ATR
	view := tree.NewView(session, tree.Options{Keys: e.keys, ScanAll: e.scan, ReadAhead: true, Progress: bar.set})
	emulated, err := e.emulated()
	if err != nil {
		return backup.Capture{}, err
	}
	capture, err := backup.Read(ctx, view, atr, emulated.Files)
	if err != nil || e.keys {
		return capture, err
	}
	// If the card does not say whether it has key files, the notice is the safe side.
	has, err := view.HasSecrets(ctx)
	capture.LeftKeysOut = has || err != nil
	return capture, nil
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

// saveCapture writes the form that the name asks for, and returns notes on that form.
func saveCapture(capture backup.Capture, path string) (notes []string, _ error) {
	if strings.HasSuffix(strings.ToLower(path), ".script") {
		script, notes := capture.Script()
		return notes, newfile.Write(path, script)
	}
	settings, notes := capture.Settings()
	card, err := emulator.New(settings)
	if err != nil {
		return nil, exitError{exitRefused, fmt.Errorf("a card file cannot hold this card, so nothing was saved: %w", err)}
	}
	return append(notes, new(cardFlags).keysInUse()), card.SaveAs(path)
}

// checkNewFile finds now what would otherwise fail after minutes of reading.
func checkNewFile(path string) error {
	if path == "-" || path == "" || strings.HasSuffix(path, "/") {
		return errors.New("a backup needs the name of a file")
	}
	return newfile.Check(path)
}
