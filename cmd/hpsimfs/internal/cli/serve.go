package cli

import (
	"errors"
	"net"
	"os"

	"github.com/spf13/cobra"

	"hpsimfs/cardio/vpcd"
)

func serveCommand() *cobra.Command {
	var path, address string
	cmd := &cobra.Command{
		Use:   "serve [flags]",
		Short: "Put the emulated card into a virtual PC/SC reader",
		Long: `Put the emulated card into vpcd, the virtual reader of the vsmartcard project,
so that every PC/SC program sees it. It stays there until the command is ended.`,
		Example: "  hpsimfs serve\n  hpsimfs serve --card lab.json --vpcd 127.0.0.1:35964",
		Args:    arguments(0),
		RunE: func(*cobra.Command, []string) error {
			if _, _, err := net.SplitHostPort(address); err != nil {
				return errors.New("--vpcd takes HOST:PORT")
			}
			card, err := openEmulator(path)
			if err != nil {
				return err
			}
			defer card.Close()
			ctx, stop := untilSignal()
			defer stop()
			return fromCard(vpcd.Serve(ctx, address, card, newLogger(os.Stderr)))
		},
	}
	cmd.Flags().StringVar(&path, "card", "", "serve the card in `FILE`, and save to it (default: the demo card, in memory)")
	cmd.Flags().StringVar(&address, "vpcd", vpcd.DefaultAddress, "the `HOST:PORT` of vpcd")
	return cmd
}
