package cli

import (
	"errors"
	"os"
	"slices"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"golang.org/x/term"

	"hpsimfs/cmd/hpsimfs/internal/keyring"
	"hpsimfs/codec/apdu"
)

// lastADMNumber is the number of ADM5, the last of the global keys (TS 102 221 table 9.3).
const lastADMNumber = 5

// secretFlags say how to unlock a card.
type secretFlags struct {
	pinFile, pin2File, admFile string
	admNumber                  int
	forceSecrets               bool
	admNumberFlag              *pflag.Flag
}

func (s *secretFlags) register(cmd *cobra.Command) {
	f := cmd.Flags()
	f.StringVar(&s.pinFile, "pin-file", "", "read the PIN from `FILE`; - is standard input, or a prompt")
	f.StringVar(&s.pin2File, "pin2-file", "", "read the application's second PIN from `FILE`")
	f.StringVar(&s.admFile, "adm-file", "", "read the ADM key from `FILE`; - is standard input, or a prompt")
	f.IntVar(&s.admNumber, "adm-number", 1, "the `NUMBER` of that ADM key, 1 to 5")
	s.admNumberFlag = f.Lookup("adm-number")
	f.BoolVar(&s.forceSecrets, "force-secrets", false, "send the PIN and the ADM key even on the last try, or if the card does not tell its tries")
}

func (s *secretFlags) validate() error {
	fromStdin := slices.DeleteFunc([]string{s.pinFile, s.pin2File, s.admFile}, func(path string) bool { return path != "-" })
	switch {
	case s.admNumber < 1 || s.admNumber > lastADMNumber:
		return errors.New("--adm-number is 1 to 5")
	case len(fromStdin) > 1 && !term.IsTerminal(int(os.Stdin.Fd())):
		return errors.New("standard input holds one secret; give --pin-file, --pin2-file or --adm-file a file")
	default:
		return nil
	}
}

// readRing reads the secrets' files. Each card takes its own copy of the ring, from ForCard.
func (s *secretFlags) readRing() (_ *keyring.Ring, err error) {
	ring := keyring.Ring{ADMKey: apdu.ADM1 + apdu.KeyRef(s.admNumber-1), ADMChosen: s.admNumberFlag.Changed, Force: s.forceSecrets}
	ring.PIN, err = readSecret("--pin-file", s.pinFile, "PIN", apdu.ParsePIN)
	if err != nil {
		return nil, err
	}
	ring.PIN2, err = readSecret("--pin2-file", s.pin2File, "PIN2", apdu.ParsePIN)
	if err != nil {
		return nil, err
	}
	ring.ADM, err = readSecret("--adm-file", s.admFile, "ADM key", apdu.ParseADM)
	return &ring, err
}
