package cli

import (
	"errors"
	"os"
	"slices"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"golang.org/x/term"

	"hpsimfs/cardio"
	"hpsimfs/cmd/hpsimfs/internal/keyring"
	"hpsimfs/codec/apdu"
)

// lastADMNumber is that of ADM5, the last of the global keys (TS 102 221 table 9.3).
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

// secrets unlock a card. Nil means not given.
type secrets struct {
	PIN, PIN2, ADM   *apdu.Secret
	ADMKey           apdu.KeyRef
	ADMChosen, Force bool
}

func (s *secretFlags) readSecrets() (given secrets, err error) {
	given = secrets{ADMKey: apdu.ADM1 + apdu.KeyRef(s.admNumber-1), ADMChosen: s.admNumberFlag.Changed, Force: s.forceSecrets}
	given.PIN, err = readSecret("--pin-file", s.pinFile, "PIN", apdu.ParsePIN)
	if err != nil {
		return secrets{}, err
	}
	given.PIN2, err = readSecret("--pin2-file", s.pin2File, "PIN2", apdu.ParsePIN)
	if err != nil {
		return secrets{}, err
	}
	given.ADM, err = readSecret("--adm-file", s.admFile, "ADM key", apdu.ParseADM)
	return given, err
}

func (s secrets) given() bool { return s.PIN != nil || s.PIN2 != nil || s.ADM != nil }

func (s secrets) ring() *keyring.Ring {
	ring := keyring.Ring{
		PIN:    keyring.Secret{Source: "--pin-file", Value: s.PIN},
		PIN2:   keyring.Secret{Source: "--pin2-file", Value: s.PIN2},
		ADM:    keyring.Secret{Source: "--adm-file", Value: s.ADM},
		ADMKey: s.ADMKey, ADMChosen: s.ADMChosen, Force: s.Force,
	}
	return ring.ForCard()
}

// present sends each secret once, and stops at the first that the card does not take.
func (s secrets) present(c *cardio.Card) error { return s.ring().PresentAll(c) }
