package cli

import (
	"fmt"

	"github.com/spf13/cobra"

	"hpsimfs/cmd/hpsimfs/internal/backup"
)

func importCommand() *cobra.Command {
	var c cardFlags
	cmd := &cobra.Command{
		Use:   "import [flags] BACKUP FILE",
		Short: "Make an emulated card from a pySim backup",
		Long: `Make an emulated card in FILE from the script of pySim-shell's export, or the JSON
of its fsdump. The card has the same files, FCPs, contents and access rules. A backup
holds no keys or PINs, so those are the demo card's unless flags give others.
Nothing in the backup is run, and what is skipped is reported.`,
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
			if card.ATR != nil {
				c.settings.ATR = card.ATR
			}
			if err := c.save(args[1]); err != nil {
				return err
			}
			for _, note := range card.Notes {
				notice("%s", note)
			}
			notice("imported %d files into %s", len(card.Files), args[1])
			return nil
		},
	}
	c.register(cmd)
	return cmd
}
