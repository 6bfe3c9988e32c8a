package cli

import (
	"errors"
	"fmt"
	"os"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"hpsimfs/cardio"
	"hpsimfs/codec/apdu"
)

// lastADMNumber is that of ADM5, the last of the global keys (TS 102 221 table 9.3).
const lastADMNumber = 5

// secretFlags say how to unlock a card.
type secretFlags struct {
	pinFile, admFile string
	admNumber        int
	forceSecrets     bool
}

func (s *secretFlags) register(cmd *cobra.Command) {
	f := cmd.Flags()
	f.StringVar(&s.pinFile, "pin-file", "", "read the PIN from `FILE`; - is standard input, or a prompt")
	f.StringVar(&s.admFile, "adm-file", "", "read the ADM key from `FILE`; - is standard input, or a prompt")
	f.IntVar(&s.admNumber, "adm-number", 1, "the `NUMBER` of that ADM key, 1 to 5")
	f.BoolVar(&s.forceSecrets, "force-secrets", false, "send the PIN and the ADM key even on the last try, or if the card does not tell its tries")
}

func (s *secretFlags) validate() error {
	bothFromStdin := s.pinFile == "-" && s.admFile == "-"
	switch {
	case s.admNumber < 1 || s.admNumber > lastADMNumber:
		return errors.New("--adm-number is 1 to 5")
	case bothFromStdin && !term.IsTerminal(int(os.Stdin.Fd())):
		return errors.New("standard input holds one secret; give --pin-file or --adm-file a file")
	default:
		return nil
	}
}

// secrets unlock a card. Nil means not given.
type secrets struct {
	PIN, ADM *apdu.Secret
	ADMKey   apdu.KeyRef
	Force    bool
}

func (s *secretFlags) readSecrets() (secrets, error) {
	pin, err := readSecret("--pin-file", s.pinFile, "PIN", apdu.ParsePIN)
	if err != nil {
		return secrets{}, err
	}
	adm, err := readSecret("--adm-file", s.admFile, "ADM key", apdu.ParseADM)
	if err != nil {
		return secrets{}, err
	}
	return secrets{PIN: pin, ADM: adm, ADMKey: apdu.ADM1 + apdu.KeyRef(s.admNumber-1), Force: s.forceSecrets}, nil
}

func (s secrets) given() bool { return s.PIN != nil || s.ADM != nil }

// present sends each secret once, and stops at the first that the card does not take.
func (s secrets) present(c *cardio.Card) error {
	verify := func(flag string, key apdu.KeyRef, secret *apdu.Secret) error {
		if secret == nil {
			return nil
		}
		if err := c.Present(cardio.Presentation{INS: apdu.VerifyPIN, Key: key, Secret: *secret, Force: s.Force}); err != nil {
			return fmt.Errorf("%s: %w", flag, err)
		}
		return nil
	}
	if err := verify("--pin-file", apdu.PIN1, s.PIN); err != nil {
		return err
	}
	return verify("--adm-file", s.ADMKey, s.ADM)
}
