package cli

import (
	"cmp"
	"errors"
	"strings"

	"github.com/spf13/cobra"

	"hpsimfs/cardio/emulator"
	"hpsimfs/cardio/ota"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

// cardFlags are what new and import share.
type cardFlags struct {
	keyFlags

	settings      emulator.Settings
	pin, puk, adm string
	atr           string
}

func (c *cardFlags) register(cmd *cobra.Command) {
	c.settings = emulator.Demo()
	c.keyFlags.register(cmd)
	f := cmd.Flags()
	f.StringVar(&c.pin, "pin", "", "set PIN1 to these `DIGITS`, and enable it")
	f.StringVar(&c.puk, "puk", "", "the 8 `DIGITS` that unblock PIN1")
	f.StringVar(&c.adm, "adm", "", "the ADM1 `KEY`: up to 8 characters, or 16 hex digits")
	f.StringVar(&c.atr, "atr", "", "the card's answer to reset, in `HEX`")
	f.Uint64Var(&c.settings.MaxSEQJump, "max-seq-jump", 0, "refuse an SQN more than 32 times this `NUMBER` ahead (default: no limit)")
	f.BoolVar(&c.settings.StrictSelection, "strict-selection", false, "take a partial AID only as clause 5.1.1.1 allows")
}

// card makes the card that the flags describe, in memory.
func (c *cardFlags) card() (_ *emulator.Card, err error) {
	s := &c.settings
	if err := parseFlag(&s.ATR, "--atr", c.atr, parseATR); err != nil {
		return nil, err
	}
	s.Keys, err = c.keys(s.Keys)
	if err != nil {
		return nil, err
	}
	err = cmp.Or(
		parseFlag(&s.PIN, "--pin", c.pin, apdu.ParsePIN),
		parseFlag(&s.PUK, "--puk", c.puk, apdu.ParsePUK),
		parseFlag(&s.ADM, "--adm", c.adm, apdu.ParseADM),
	)
	if err != nil {
		return nil, err
	}
	s.EnablePIN = c.pin != ""
	return emulator.New(*s)
}

type newFlags struct {
	cardFlags

	apps               []string
	otaServer, pskFile string
}

func newCommand() *cobra.Command {
	var n newFlags
	cmd := &cobra.Command{
		Use:   "new [flags] FILE",
		Short: "Make an emulated card",
		Long: `Make an emulated card in FILE, which must not exist. What is left out is as on
the demo card: K and OPc of MILENAGE test set 1, PIN1 1234 (disabled), PUK
12345678 and ADM1 88888888.

With --programmable the keys are in each application's key file, as on a
sysmoISIM-SJA5, and a write to that file changes them at once.`,
		Example: `  hpsimfs new lab.json --imsi 262011234567890 --k $K --opc $OPC --pin 4711
  hpsimfs new usim.json --app usim --hms hms.example.net --segw 192.0.2.1
  hpsimfs new blank.json --programmable --app usim --iccid 8988211000000000011
  hpsimfs new ota.json --ota-server 127.0.0.1:8443 --ota-psk-file psk.txt`,
		Args: arguments(1),
		RunE: func(cmd *cobra.Command, args []string) error { return n.run(cmd, args[0]) },
	}
	n.register(cmd)
	f := cmd.Flags()
	s := &n.settings
	f.StringVar(&s.IMSI, "imsi", s.IMSI, "the `DIGITS` of the IMSI")
	f.IntVar(&s.MNCLength, "mnc-length", s.MNCLength, "the `NUMBER` of digits in the MNC")
	f.StringVar(&s.ICCID, "iccid", s.ICCID, "the `DIGITS` of the ICCID, which may be hex")
	f.StringSliceVar(&n.apps, "app", []string{"hpsim"}, "an `APPLICATION` for the card: hpsim, usim or isim; repeatable")
	f.BoolVar(&s.Programmable, "programmable", false, "keep the keys in a sysmoISIM's key files, which ADM1 can write")
	f.StringArrayVar(&s.HMS, "hms", nil, "add the `ADDRESS` of a serving management system; repeatable")
	f.StringArrayVar(&s.SeGW, "segw", nil, "add the `ADDRESS` of a serving security gateway; repeatable")
	f.StringArrayVar(&s.HNBGW, "hnbgw", nil, "add the `ADDRESS` of a serving HNB gateway; repeatable")
	f.DurationVar(&s.LocationInterval, "location-interval", 0, "ask for location information after initialisation, and every `DURATION`")
	f.StringVar(&n.otaServer, "ota-server", "", "poll the remote administration server at `HOST:PORT`")
	f.StringVar(&n.pskFile, "ota-psk-file", "", "read the server's pre-shared key from `FILE`: HEX, or IDENTITY:HEX")
	f.DurationVar(&s.OTAInterval, "ota-interval", s.OTAInterval, "the `DURATION` between polls")
	complete(cmd, "app", "hpsim", "usim", "isim")
	return cmd
}

func (n *newFlags) run(cmd *cobra.Command, path string) error {
	n.settings.Applications = nil
	for _, app := range n.apps {
		kind := codec.Kind(strings.ToUpper(app))
		if kind != codec.HPSIM && kind != codec.USIM && kind != codec.ISIM {
			return errors.New("--app is hpsim, usim or isim")
		}
		n.settings.Applications = append(n.settings.Applications, kind)
	}
	polls := n.otaServer != "" || n.pskFile != "" || cmd.Flags().Changed("ota-interval")
	if polls {
		if err := n.readServer(); err != nil {
			return err
		}
	}
	card, err := n.card()
	if err != nil {
		return err
	}
	return card.SaveAs(path)
}

func (n *newFlags) readServer() error {
	if n.otaServer == "" || n.pskFile == "" {
		return errors.New("a card that polls needs both --ota-server and --ota-psk-file")
	}
	addresses, err := resolveServer("--ota-server", n.otaServer)
	if err != nil {
		return err
	}
	psks, err := parseFile("--ota-psk-file", n.pskFile, ota.ParsePSKs)
	if err != nil {
		return err
	}
	if len(psks) > 1 {
		return errors.New("--ota-psk-file: a card has one key, and the file has several")
	}
	n.settings.OTAServer = addresses[0]
	n.settings.OTAPSK = psks[0]
	return nil
}
