package cli

import (
	"cmp"
	"fmt"
	"os"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"hpsimfs/cardio/pcsc"
	"hpsimfs/codec/text"
)

func readersCommand() *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:     "readers [flags]",
		Short:   "List the PC/SC readers",
		Long:    "List the index, name, ATR and state of each reader. A state is empty, present,\nin-use, exclusive or mute.",
		Example: "  hpsimfs readers\n  hpsimfs readers --json | jq -r '.[] | select(.atr) | .name'",
		Args:    arguments(0),
		RunE: func(*cobra.Command, []string) error {
			slots, err := pcsc.List()
			if err != nil {
				return fromCard(err)
			}
			if asJSON {
				return printReadersJSON(slots)
			}
			table := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
			fmt.Fprintln(table, "INDEX\tNAME\tATR\tSTATE")
			for _, s := range slots {
				fmt.Fprintf(table, "%d\t%s\t%s\t%s\n", s.Index, text.Printable(s.Name), cmp.Or(text.Hex(s.ATR).String(), "-"), s.State)
			}
			return table.Flush()
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print a JSON list")
	return cmd
}

func printReadersJSON(slots []pcsc.Slot) error {
	type reader struct {
		Index int       `json:"index"`
		Name  string    `json:"name"`
		ATR   *text.Hex `json:"atr"`
		State string    `json:"state"`
	}
	readers := make([]reader, len(slots))
	for i, s := range slots {
		readers[i] = reader{Index: s.Index, Name: text.Printable(s.Name), State: s.State}
		if len(s.ATR) > 0 {
			readers[i].ATR = new(text.Hex(s.ATR))
		}
	}
	_, err := os.Stdout.Write(text.JSON(readers))
	return err
}
