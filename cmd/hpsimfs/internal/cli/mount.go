package cli

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"io"
	"net/netip"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"hpsimfs/cardio"
	"hpsimfs/cardio/toolkit"
	"hpsimfs/cmd/hpsimfs/internal/keyring"
	"hpsimfs/codec"
	"hpsimfs/fusefs"
)

type mountFlags struct {
	backend

	foreground, scan, keys     bool
	logFile, toolkit, location string
	bipAllow                   []string
}

// mountInputs is what the user's files and terminal give, which a background process cannot read for itself.
type mountInputs struct {
	Ring     *keyring.Ring
	Location []byte
	Allowed  []netip.AddrPort
}

func mountCommand() *cobra.Command {
	var m mountFlags
	cmd := &cobra.Command{
		Use:   "mount [flags] DIR",
		Short: "Mount a card at a directory",
		Long: `Mount a card at DIR, which is made if it is missing. The command returns once
the mount is usable, and serves it in the background until 'hpsimfs unmount'.

DIR/MF holds the card's files, with a .json beside each that can be decoded.
DIR/ctl takes lines of "RAND AUTN", and verbs such as "pin PIN" or "adm KEY".
DIR/status.json gives the state, and the reason for the latest refusal.`,
		Example: `  hpsimfs mount --emulator card
  hpsimfs mount --pin-file - card
  hpsimfs mount --reader 1 --read-only --trace apdus.txt card
  hpsimfs mount --modem /dev/ttyUSB2 card
  hpsimfs mount --card lab.json --adm-file adm.txt card`,
		Args: arguments(1),
		RunE: func(cmd *cobra.Command, args []string) error { return m.run(cmd, args[0]) },
	}
	m.register(cmd)
	f := cmd.Flags()
	f.BoolVar(&m.foreground, "foreground", false, "stay in the foreground, and log to standard error")
	f.BoolVar(&m.sessionOptions.ReadOnly, "read-only", false, "send nothing that changes a file or a PIN setting")
	f.BoolVar(&m.sessionOptions.UnsafeWrites, "unsafe-writes", false, "allow writes that can lock you out, content that does not decode, and apdu on ctl")
	f.BoolVar(&m.scan, "scan", false, "also list the identifiers that are left to the card's issuer")
	f.BoolVar(&m.keys, "keys", false, "also list the maker's files that hold K, OPc, PINs, OTA keys or SQN state")
	f.BoolVar(&m.shared, "shared", false, "let other PC/SC programs use the card too; nothing is cached from one transaction to the next")
	f.StringVar(&m.logFile, "log", "", "add states and refusals to `FILE`")
	f.StringVar(&m.toolkit, "toolkit", "auto", "`WHEN` to start the card's toolkit: auto (for an HPSIM), on or off")
	f.StringVar(&m.location, "location", "", "tell the card the addresses, cells and position in this JSON `FILE`")
	f.StringArrayVar(&m.bipAllow, "bip-allow", nil, "let the card connect to `HOST:PORT`; repeatable")
	complete(cmd, "toolkit", "auto", "on", "off")
	return cmd
}

func (m *mountFlags) run(cmd *cobra.Command, dir string) error {
	if isDaemon() {
		var inputs mountInputs
		if err := json.NewDecoder(os.Stdin).Decode(&inputs); err != nil {
			return err
		}
		return m.serve(dir, inputs)
	}
	if err := m.validate(cmd); err != nil {
		return err
	}
	if err := fusefs.Prepare(dir); err != nil {
		return fromCard(err)
	}
	inputs, err := m.readInputs()
	if err != nil {
		return err
	}
	if m.foreground {
		return m.serve(dir, inputs)
	}
	return startDaemon(inputs)
}

func (m *mountFlags) validate(cmd *cobra.Command) error {
	readOnly := m.sessionOptions.ReadOnly
	switch {
	case m.toolkit != "auto" && m.toolkit != "on" && m.toolkit != "off":
		return errors.New("--toolkit is auto, on or off")
	case m.toolkit == "on" && (readOnly || m.shared):
		return errors.New("--toolkit on starts applets that may change files, so it cannot go with --read-only or --shared")
	case m.toolkit == "on" && m.modem != "":
		return errors.New("a modem serves its card's toolkit itself, so --toolkit on cannot go with --modem")
	case readOnly && m.sessionOptions.UnsafeWrites:
		return errors.New("give only one of --read-only and --unsafe-writes")
	}
	for _, path := range []string{m.traceFile, m.logFile} {
		isInherited := path == "-" || strings.HasPrefix(path, "/dev/std") || strings.HasPrefix(path, "/dev/fd/")
		if isInherited && !m.foreground {
			return errors.New("a mount in the background holds none of your pipes; give --trace and --log a file, or add --foreground")
		}
	}
	return m.backend.validate(cmd)
}

func (m *mountFlags) readInputs() (inputs mountInputs, err error) {
	inputs.Location, err = parseFile("--location", m.location, func(file []byte) ([]byte, error) {
		_, err := toolkit.ParseLocation(file)
		return file, err
	})
	if err != nil {
		return inputs, err
	}
	for _, server := range m.bipAllow {
		addresses, err := resolveServer("--bip-allow", server)
		if err != nil {
			return inputs, err
		}
		inputs.Allowed = append(inputs.Allowed, addresses...)
	}
	inputs.Ring, err = m.readRing()
	return inputs, err
}

// openOutputs opens the log and the trace.
func (m *mountFlags) openOutputs() (err error) {
	log := io.Discard
	if m.logFile != "" || m.foreground {
		log, err = createOutput("--log", cmp.Or(m.logFile, "-"), os.O_APPEND)
		if err != nil {
			return err
		}
	}
	m.sessionOptions.Log = newLogger(log)
	m.sessionOptions.Trace, err = openTrace(m.traceFile)
	return err
}

// setUpToolkit returns the toolkit's terminal, which the session gets only if the flags allow that.
func (m *mountFlags) setUpToolkit(inputs mountInputs) *toolkit.Terminal {
	options := toolkit.Options{Allowed: inputs.Allowed, Log: m.sessionOptions.Log}
	options.AllowCure = func(server netip.AddrPort) string { return "to allow it, mount with --bip-allow " + server.String() }
	if inputs.Location != nil {
		options.Location, _ = toolkit.ParseLocation(inputs.Location) // readInputs has refused a bad file
	}
	terminal := toolkit.New(options)
	if m.toolkit != "off" && !m.sessionOptions.ReadOnly && !m.shared && m.modem == "" {
		m.sessionOptions.Toolkit = terminal
		m.sessionOptions.ToolkitForAll = m.toolkit == "on"
	}
	return terminal
}

// serve runs the mount until it is unmounted, or a signal comes.
func (m *mountFlags) serve(dir string, inputs mountInputs) error {
	ctx, stop := untilSignal()
	defer stop()
	if err := m.openOutputs(); err != nil {
		return err
	}
	terminal := m.setUpToolkit(inputs)
	var server *fusefs.Server
	err := m.withSession(ctx, func(session *cardio.Session) (err error) {
		if ring := inputs.Ring; ring.PIN.Given() || ring.PIN2.Given() || ring.ADM.Given() {
			if err := session.Do(ctx, ring.ForCard().PresentAll); err != nil {
				return fromUnlocking(err, session.Status().State)
			}
		}
		server, err = fusefs.Mount(dir, session, fusefs.Options{
			Backend: m.name(), Scan: m.scan, Keys: m.keys, Toolkit: terminal.Report, OthersOnly: true,
		})
		if err != nil {
			return fromCard(err)
		}
		m.announce(dir, session.Status())
		return awaitEnd(ctx, server)
	})
	if server == nil {
		return err
	}
	return errors.Join(err, server.Close()) // unmount returns after this, so the card must be free already
}

// fromUnlocking is fromCard for a mount's secrets. A system service is not restarted after status 1, so a fault
// that may pass gets status 3: a lost answer, or a card that hangs or garbles its answers.
func fromUnlocking(err error, state cardio.State) error {
	outOfOrder := state == cardio.StateError && cardio.ReasonOf(err) == cardio.CardError
	if outOfOrder || errors.Is(err, cardio.OutcomeUnknown) {
		return exitError{exitNoDevice, err}
	}
	return fromCard(err)
}

// awaitEnd lets the parent of a background mount exit, and waits for an unmount or a signal.
func awaitEnd(ctx context.Context, server *fusefs.Server) error {
	if isDaemon() {
		if err := reportReady(); err != nil {
			return err
		}
	}
	select {
	case <-ctx.Done():
	case <-server.Ending():
	}
	return nil
}

func (m *mountFlags) announce(dir string, status cardio.Status) {
	if m.app == "" && codec.KindOf(status.AID) == codec.USIM {
		notice("this card has no HPSIM, so ctl uses its USIM, MF/%s", status.Application)
	}
	pinIsDisabled := status.State == cardio.StateReady && !status.PIN.Enabled
	if m.pinFile != "" && pinIsDisabled {
		notice("the card's PIN is disabled, so that of --pin-file was neither sent nor checked")
	}
	switch status.State {
	case cardio.StatePINRequired:
		notice("the card needs its PIN: echo pin PIN > %s/ctl", dir)
	case cardio.StatePINBlocked:
		notice("the card's PIN is blocked: echo pin-unblock PUK NEW > %s/ctl", dir)
	case cardio.StateError:
		notice("%s", explain(status.LastError))
	default:
	}
}

func unmountCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "unmount DIR",
		Short: "End the card session, and remove the mount",
		Long: `End the card session and remove the mount, even while a shell is inside it. The
command returns once the reader or the card file is free. Unless it is shared
or in a modem, the card is reset, so that no program inherits a verified key.`,
		Example: "  hpsimfs unmount card",
		Aliases: []string{"umount"}, Args: arguments(1),
		RunE: func(_ *cobra.Command, args []string) error { return fromCard(fusefs.Unmount(args[0])) },
	}
}
