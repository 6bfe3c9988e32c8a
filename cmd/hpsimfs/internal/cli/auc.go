package cli

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"hpsimfs/cardio/emulator"
	"hpsimfs/cmd/hpsimfs/internal/auc"
	"hpsimfs/cmd/hpsimfs/internal/convert"
	"hpsimfs/cmd/hpsimfs/internal/sheet"
	"hpsimfs/codec/aka"
)

type aucFlags struct {
	sheetFlags
	algorithmFlags

	sheet, card, socket string
}

func aucCommand() *cobra.Command {
	var a aucFlags
	cmd := &cobra.Command{
		Use:   "auc (--sheet FILE | --card FILE) --socket PATH [flags]",
		Short: "Be hostapd's authentication centre, for a lab",
		Long: `Answer the EAP-AKA requests of a hostapd that has eap_sim_db=unix:PATH, until
Ctrl-C. The subscribers are the rows of a sheet, or an emulated card. Each
request gets a line on standard error, without keys. Run it as the same user as
hostapd, which is usually root.

No SQN is given out twice while it runs. It saves none, so after a new start the
card's first answer may be an AUTS, which it follows. It reads a subscriber's
keys once.`,
		Example: `  hpsimfs auc --card lab.json --socket auc.sock
  hpsimfs auc --sheet batch.csv --socket auc.sock`,
		Args: arguments(0),
		RunE: func(*cobra.Command, []string) error { return a.run() },
	}
	a.sheetFlags.register(cmd)
	a.algorithmFlags.register(cmd, algorithmOfTheRow)
	f := cmd.Flags()
	f.StringVar(&a.sheet, "sheet", "", "take the subscribers from the sheet in `FILE`")
	f.StringVar(&a.card, "card", "", "take the subscriber from the emulated card in `FILE`")
	f.StringVar(&a.socket, "socket", "", "make a datagram socket at `PATH`")
	return cmd
}

func (a *aucFlags) run() error {
	if a.socket == "" {
		return errors.New("give --socket")
	}
	source, err := a.source()
	if err != nil {
		return err
	}
	ctx, stop := untilSignal()
	defer stop()
	socket, err := auc.Listen(a.socket)
	if err != nil {
		return fmt.Errorf("--socket %s: %w", a.socket, withoutPath(err))
	}
	notice("listening on %s", a.socket)
	centre := auc.New(source, func(line string) { notice("%s", line) })
	if err := socket.Serve(ctx, centre); err != nil {
		return exitError{exitRefused, err}
	}
	return nil
}

func (a *aucFlags) source() (auc.Source, error) {
	describesSheet := a.given() || a.algorithmFlags != algorithmFlags{}
	switch {
	case (a.sheet == "") == (a.card == ""):
		return nil, errors.New("give one of --sheet and --card")
	case a.sheet != "":
		return a.sheetSource()
	case describesSheet:
		return nil, errors.New("--column, --worksheet, --algorithm and --res-length go with --sheet, not with --card")
	default:
		return a.cardSource()
	}
}

// sheetSource checks every row now, and later looks up each subscriber, so that a large sheet takes no memory.
func (a *aucFlags) sheetSource() (_ auc.Source, err error) {
	var list convert.List
	list.Keys, err = a.chosen()
	if err != nil {
		return nil, err
	}
	list.Sheet, err = a.open(a.sheet, true)
	if err != nil {
		return nil, err
	}
	if err := list.ValidateKeys(); err != nil {
		return nil, sheetFault(a.sheet, err)
	}
	return func(imsi string) (aka.Keys, aka.SQN, error) {
		keys, err := list.KeysOf(imsi)
		if errors.Is(err, sheet.ErrNoRow) {
			return keys, 0, auc.ErrUnknown
		}
		if err != nil {
			return keys, 0, errors.New(reword(sheetFault(a.sheet, err))) // the centre logs it as it is
		}
		return keys, 0, nil
	}, nil
}

func (a *aucFlags) cardSource() (auc.Source, error) {
	keys, fresh, err := emulator.ReadKeys(a.card)
	if err != nil {
		return nil, err
	}
	own, err := emulator.ReadIMSI(a.card)
	if err != nil {
		return nil, err
	}
	return func(imsi string) (aka.Keys, aka.SQN, error) {
		if imsi != own {
			return aka.Keys{}, 0, auc.ErrUnknown
		}
		return keys, fresh, nil
	}, nil
}
