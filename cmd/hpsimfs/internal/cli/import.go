package cli

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"hpsimfs/cmd/hpsimfs/internal/backup"
	"hpsimfs/codec/aka"
)

func importCommand() *cobra.Command {
	var c cardFlags
	cmd := &cobra.Command{
		Use:   "import [flags] BACKUP FILE",
		Short: "Make an emulated card from a backup",
		Long: `Make an emulated card in FILE from a backup: a script or a card file of hpsimfs
export, the script of pySim-shell's export, or the JSON of its fsdump. The card has
the same files, FCPs, contents and access rules. Nothing in the backup is run, and
what is skipped is reported.

A backup may hold the card's K, OPc and PINs in its maker's files. Those are copied
like any other file, so guard FILE as you do the backup. The copy does not use them:
its keys and PINs are the demo card's unless flags give others.`,
		Example: "  hpsimfs import export.script copy.json\n  hpsimfs import fsdump.json copy.json --k $K --opc $OPC",
		Args:    arguments(2),
		RunE: func(_ *cobra.Command, args []string) error {
			file, err := readFile(args[0], maxBackup)
			if err != nil {
				return fmt.Errorf("%s: %w", args[0], err)
			}
			card, err := backup.Load(file)
			if err != nil {
				return fmt.Errorf("%s: %w", args[0], err)
			}
			c.settings.Files = card.Files
			c.settings.RefuseUnread = card.RefuseUnread
			if card.ATR != nil {
				c.settings.ATR = card.ATR
			}
			if err := c.save(args[1]); err != nil {
				return err
			}
			for _, note := range card.Notes {
				notice("%s", note)
			}
			if card.Unmarked {
				notice("a card file of version 1 has no marks for unread content, so the copy takes all of it as read")
			}
			notice("%s", c.keysInUse())
			notice("imported %d files into %s", len(card.Files), args[1])
			return nil
		},
	}
	c.register(cmd)
	return cmd
}

// keysInUse says where a copy has its keys from, and never what they are.
func (c *cardFlags) keysInUse() string {
	keys := []struct{ name, given string }{{"K", c.k}, {"OPc", c.opc + c.op}, {"PIN", c.pin}, {"PUK", c.puk}, {"ADM key", c.adm}}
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
	return "the copy uses " + strings.Join(sources, " and ") + ", and none from the card's files"
}
