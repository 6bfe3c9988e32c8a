package cli

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"hpsimfs/cardio/emulator"
	"hpsimfs/cmd/hpsimfs/internal/backup"
	"hpsimfs/codec/aka"
)

func importCommand() *cobra.Command {
	var c cardFlags
	cmd := &cobra.Command{
		Use:   "import [flags] BACKUP FILE",
		Short: "Make an emulated card from a backup",
		Long: `Make an emulated card in FILE from a backup: a script or a card file of hpsimfs
export, the script of pySim-shell's export, or the JSON of its fsdump. The card
has the same files, FCPs, contents and access rules. Nothing in the backup is
run, and what is skipped is reported.

A backup may hold the card's K, OPc and PINs in its maker's files. Those are
copied like any other file, so guard FILE as you do the backup. With --keys the
copy authenticates with the key files of a sysmoISIM or a sysmoUSIM, and a write
to them changes its keys. Otherwise its K and OPc are the demo card's unless
flags give others, as its PINs and ADM key always are.`,
		Example: `  hpsimfs import export.script copy.json
  hpsimfs import fsdump.json copy.json --k $K --opc $OPC
  hpsimfs import export.script copy.json --keys --atr $ATR`,
		Args: arguments(2),
		RunE: func(_ *cobra.Command, args []string) error { return c.importBackup(args[0], args[1]) },
	}
	c.register(cmd)
	cmd.Flags().BoolVar(&c.settings.Programmable, "keys", false, "authenticate with the keys in the backup's key files")
	return cmd
}

func (c *cardFlags) importBackup(source, path string) error {
	if c.settings.Programmable && c.keyFlags != (keyFlags{}) {
		return errors.New("--keys takes the keys and the algorithm from the backup; leave out --k, --opc, --op, --algorithm and --res-length")
	}
	file, err := readFile(source, maxBackup)
	if err != nil {
		return fmt.Errorf("%s: %w", source, err)
	}
	saved, err := backup.Load(file)
	if err != nil {
		return fmt.Errorf("%s: %w", source, err)
	}
	notes := saved.CopyInto(&c.settings)
	card, err := c.card()
	if errors.Is(err, emulator.ErrNoKeys) {
		return fmt.Errorf("--keys: %s has %w; hpsimfs export saves them with --keys and --adm-file", source, err)
	}
	if err != nil {
		return err
	}
	if err := card.SaveAs(path); err != nil {
		return err
	}
	noticeEach(explainEach(append(saved.Notes, notes...)))
	if saved.Unmarked {
		notice("a card file of version 1 has no marks for unread content, so the copy takes all of it as read")
	}
	notice("%s", c.keysInUse())
	for _, fault := range card.KeyFaults() {
		notice("%v; it refuses AUTHENTICATE", fault)
	}
	notice("imported %d files into %s", len(c.settings.Files), path)
	return nil
}

// keysInUse says where a copy has its keys from, and never what they are.
func (c *cardFlags) keysInUse() string {
	keys := []struct{ name, given string }{{"K", c.k}, {"OPc", c.opc + c.op}, {"PIN", c.pin}, {"PUK", c.puk}, {"ADM key", c.adm}}
	if c.settings.Programmable {
		keys = keys[2:]
	}
	var demo, flagged []string
	for _, key := range keys {
		switch {
		case key.name == "OPc" && c.settings.Keys.Algorithm == aka.XOR:
		case key.given == "":
			demo = append(demo, key.name)
		default:
			flagged = append(flagged, key.name)
		}
	}
	var sources []string
	if flagged != nil {
		sources = append(sources, "the keys of the flags ("+strings.Join(flagged, ", ")+")")
	}
	if demo != nil {
		sources = append(sources, "the demo keys ("+strings.Join(demo, ", ")+")")
	}
	if c.settings.Programmable {
		return "the copy authenticates with the keys in the backup's key files, and uses " + strings.Join(sources, " and ")
	}
	return "the copy uses " + strings.Join(sources, " and ") + ", and none from the card's files"
}
