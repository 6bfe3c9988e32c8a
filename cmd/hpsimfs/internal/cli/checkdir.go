package cli

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"hpsimfs/cmd/hpsimfs/internal/check"
	"hpsimfs/cmd/hpsimfs/internal/inspect"
)

// validateMounted refuses the flags of check that cannot go with a mount.
func validateMounted(cmd *cobra.Command) error {
	if cmd.Flags().Changed("watch") || cmd.Flags().Changed("pin-from-sheet") {
		return errors.New("an argument names the directory of one mounted card, so neither --watch nor --pin-from-sheet can go with it")
	}
	return refuseBackend(cmd)
}

// checkMounted checks the card at a mount point, with the keys that the mount has verified.
func (c *checkFlags) checkMounted(dir string) (check.Report, error) {
	card, err := inspect.OpenMount(dir)
	if err != nil {
		return check.Report{}, fromCard(err)
	}
	wanted, _ := c.application() // validate has refused a bad --app
	if aid := card.Application().Path.AID(); !bytes.HasPrefix(aid, wanted) && !bytes.HasPrefix(wanted, aid) {
		return check.Report{}, fmt.Errorf("the mount uses %s, which is not the application of --app; mount with that --app", card.Application().Name)
	}
	c.options.CardType = inspect.TypeOf(card.Status.ATR, card.Status.Reader == "")
	report := check.Run(card, c.options)
	return report, fromCard(card.StillThere())
}
