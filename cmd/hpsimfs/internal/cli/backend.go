package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"hpsimfs/cardio"
	"hpsimfs/cardio/emulator"
	"hpsimfs/cardio/modem"
	"hpsimfs/cardio/ota"
	"hpsimfs/cardio/pcsc"
	"hpsimfs/cmd/hpsimfs/internal/keyring"
	"hpsimfs/codec"
)

// backend is the flags that say which card to use, and how to unlock it.
type backend struct {
	secretFlags

	emulator, shared    bool
	card, reader, modem string
	baud                int
	app, traceFile      string

	sessionOptions cardio.Options
	ring           *keyring.Ring // set by prepare
}

// readOnlyBackend is for a command that changes nothing on the card.
func readOnlyBackend() backend { return backend{sessionOptions: cardio.Options{ReadOnly: true}} }

func (b *backend) register(cmd *cobra.Command) {
	f := cmd.Flags()
	f.BoolVar(&b.emulator, "emulator", false, "use the demo card, in memory")
	f.StringVar(&b.card, "card", "", "use the emulated card in `FILE`, and save to it")
	f.StringVar(&b.reader, "reader", "", "use the reader with this index or part of a `NAME` (default: the one that holds a UICC)")
	f.StringVar(&b.modem, "modem", "", "use the card inside the modem whose AT port is `DEVICE`")
	f.IntVar(&b.baud, "baud", 115200, "the speed of that port, `N` bits a second")
	f.StringVar(&b.app, "app", "", "the `APPLICATION`: hpsim, usim or an AID (default: the HPSIM, or else the USIM)")
	b.secretFlags.register(cmd)
	f.StringVar(&b.traceFile, "trace", "", "write each APDU to `FILE`, with secrets masked; a name ending in .pcap gives GSMTAP")
	f.BoolVar(&b.sessionOptions.NoSearch, "no-search", false, "read every record, and send no SEARCH RECORD")
	complete(cmd, "app", "hpsim", "usim")
}

func complete(cmd *cobra.Command, flag string, values ...string) {
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc(flag, cobra.FixedCompletions(values, cobra.ShellCompDirectiveNoFileComp)))
}

// validate checks the flags, before anything is read or sent.
func (b *backend) validate(cmd *cobra.Command) error {
	if err := protectInputs(cmd); err != nil {
		return err
	}
	chosen := 0
	for _, name := range []string{"emulator", "card", "reader", "modem"} {
		if cmd.Flags().Changed(name) {
			chosen++
		}
	}
	switch {
	case chosen > 1:
		return errors.New("give only one of --emulator, --card, --reader and --modem")
	case b.shared && b.isEmulated():
		return errors.New("--shared is for a card in a reader")
	case cmd.Flags().Changed("baud") && b.modem == "":
		return errors.New("--baud goes with --modem")
	}
	if _, err := b.newModem(); errors.Is(err, cardio.BadRequest) || b.baud == 0 {
		return errors.New("--baud is a speed of a serial port, such as 9600, 115200 or 921600")
	}
	_, appErr := b.application()
	return cmp.Or(b.secretFlags.validate(), appErr)
}

func (b *backend) isEmulated() bool { return b.emulator || b.card != "" }

// name is the backend in a mount's status.json.
func (b *backend) name() string {
	switch {
	case b.emulator:
		return "emulator"
	case b.card != "":
		return "card"
	case b.modem != "":
		return "modem"
	default:
		return "reader"
	}
}

func (b *backend) application() (aid []byte, err error) {
	err = parseFlag(&aid, "--app", b.app, codec.ParseApplication)
	return aid, err
}

// openEmulator opens a card file, or with no path the demo card.
func openEmulator(path string) (*emulator.Card, error) {
	if path == "" {
		return emulator.New(emulator.Demo())
	}
	card, err := emulator.Open(path)
	if errors.Is(err, emulator.ErrInUse) {
		return nil, exitError{exitNoDevice, err}
	}
	if err != nil {
		return nil, err
	}
	if card.HasServer() {
		if err := ota.Available(); err != nil {
			notice("this card cannot poll its server: %v", err)
		}
	}
	return card, nil
}

func (b *backend) newModem() (*modem.Modem, error) {
	return modem.New(b.modem, modem.Options{Baud: b.baud})
}

// connectEmulator is a variable, so that a test can give the commands a card that misbehaves.
var connectEmulator = cardio.Direct

// transport returns the connection to the card. Release frees the modem or the card file, after the session has ended.
func (b *backend) transport() (_ cardio.Transport, release func(), _ error) {
	switch {
	case b.isEmulated():
		card, err := openEmulator(b.card)
		if err != nil {
			return nil, nil, err
		}
		return connectEmulator(card), func() { _ = card.Close() }, nil // every change is on disk already
	case b.modem != "":
		m, err := b.newModem()
		if err != nil {
			return nil, nil, err
		}
		return m, func() { b.closeModem(m) }, nil
	default:
		return pcsc.New(b.reader, b.shared), func() {}, nil
	}
}

// closeModem warns if a channel stays open. A mount in the background has only its log for that.
func (b *backend) closeModem(m *modem.Modem) {
	if err := m.Close(); err != nil {
		notice("%v", err)
		if log := b.sessionOptions.Log; log != nil && isDaemon() {
			log.Warn(err.Error())
		}
	}
}

// sharedLinger spans the gap between two requests of a program such as tar.
const sharedLinger = 100 * time.Millisecond

// prepare reads the secrets and opens the trace. All the cards of a tray share both.
func (b *backend) prepare() (err error) {
	b.ring, err = b.readRing()
	if err != nil {
		return err
	}
	b.sessionOptions.Trace, err = openTrace(b.traceFile)
	return err
}

// withSession opens a session for some work. Afterwards it ends the session, and frees the reader, the modem or the card file.
func (b *backend) withSession(ctx context.Context, work func(*cardio.Session) error) error {
	transport, release, err := b.transport()
	if err != nil {
		return err
	}
	defer release()
	options := b.sessionOptions
	options.Application, _ = b.application() // validate has refused a bad --app
	options.Linger = sharedLinger
	session, err := cardio.Open(ctx, transport, options)
	if err != nil {
		return fromCard(err)
	}
	defer session.Close()
	return work(session)
}

// withUnlockedCard takes every step from the flags to a card that has been sent all the secrets, and then does the work.
func (b *backend) withUnlockedCard(cmd *cobra.Command, work func(context.Context, *cardio.Session) error) error {
	if err := b.validate(cmd); err != nil {
		return err
	}
	if err := b.prepare(); err != nil {
		return err
	}
	ctx, stop := untilSignal()
	defer stop()
	return b.withSession(ctx, func(session *cardio.Session) error {
		if err := session.Do(ctx, b.ring.ForCard().PresentAll); err != nil {
			return fromCard(err)
		}
		return work(ctx, session)
	})
}

// refuseBackend refuses the flags that choose or unlock a card, for a command that was given a mount.
// It allows --shared, since a mount is shared in any case.
func refuseBackend(cmd *cobra.Command) error {
	for _, name := range []string{
		"emulator", "card", "reader", "modem", "baud", "no-search", "trace",
		"pin-file", "pin2-file", "adm-file", "adm-number", "force-secrets",
	} {
		if cmd.Flags().Changed(name) {
			return fmt.Errorf("an argument names the directory of a mounted card, so --%s cannot go with it; a key is given to the mount's ctl", name)
		}
	}
	return nil
}
