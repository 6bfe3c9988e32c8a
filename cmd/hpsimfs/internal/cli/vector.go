package cli

import (
	"bufio"
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"hpsimfs/cardio/emulator"
	"hpsimfs/codec/aka"
)

type vectorFlags struct {
	keyFlags

	card, sqn, amf, rand, auts string
	count                      uint64
	asJSON                     bool
}

func vectorCommand() *cobra.Command {
	var v vectorFlags
	cmd := &cobra.Command{
		Use:   "vector [flags]",
		Short: "Make challenges as the network does, or verify an AUTS",
		Long: `Print "RAND AUTN" lines that ctl takes, for the sequence numbers from --sqn up.
With --rand and --auts, verify an AUTS instead, and print the card's SQN_MS.

The low 5 bits of an SQN choose one of the card's 32 slots, and the rest must
exceed what that slot holds. So on a new card the first fresh SQN is 32.`,
		Example: `  hpsimfs vector --k $K --opc $OPC --sqn 32 --count 10 > card/ctl
  hpsimfs vector --card lab.json --json
  hpsimfs vector --k $K --op $OP --rand $RAND --auts $AUTS`,
		Args: arguments(0),
		RunE: func(cmd *cobra.Command, _ []string) error { return v.run(cmd) },
	}
	v.register(cmd)
	f := cmd.Flags()
	f.StringVar(&v.card, "card", "", "take the keys from the emulated card in `FILE`")
	f.StringVar(&v.sqn, "sqn", "", "the first sequence `NUMBER`, decimal or after 0x (default with --card: its next fresh one)")
	f.StringVar(&v.amf, "amf", "8000", "the AMF, in `HEX`")
	f.StringVar(&v.rand, "rand", "", "RAND, in `HEX` (default: random)")
	f.StringVar(&v.auts, "auts", "", "the AUTS to verify, in `HEX`")
	f.Uint64Var(&v.count, "count", 1, "the `NUMBER` of challenges")
	f.BoolVar(&v.asJSON, "json", false, "print one JSON object a line, with SQN, XRES, CK and IK")
	return cmd
}

func (v *vectorFlags) subscriber() (_ *aka.Subscriber, fresh aka.SQN, err error) {
	var keys aka.Keys
	switch {
	case v.card != "" && v.keyFlags != keyFlags{}:
		err = errors.New("--card gives the keys and the algorithm; leave out the flags for them")
	case v.card != "":
		keys, fresh, err = emulator.ReadKeys(v.card)
	case v.k == "":
		err = errors.New("give --k with --opc or --op, or --card")
	default:
		keys, err = v.keys(aka.Keys{})
	}
	if err != nil {
		return nil, 0, err
	}
	subscriber, err := aka.New(keys)
	return subscriber, fresh, err
}

func (v *vectorFlags) run(cmd *cobra.Command) error {
	subscriber, sqn, err := v.subscriber()
	if err != nil {
		return err
	}
	asksForChallenges := v.sqn != "" || cmd.Flags().Changed("count")
	switch {
	case v.auts != "" && (v.rand == "" || asksForChallenges):
		return errors.New("--auts goes with the --rand of its challenge, and not with --sqn or --count")
	case v.auts != "":
		return v.verify(subscriber)
	case v.sqn != "":
		sqn, err = parseSQN(v.sqn)
		if err != nil {
			return err
		}
		warnOfPaddedSQN(v.sqn, sqn)
	case v.card == "":
		return errors.New("give --sqn, such as --sqn 32 for a new card")
	}
	lastFits := sqn <= aka.MaxSQN && v.count-1 <= uint64(aka.MaxSQN-sqn)
	if v.count == 0 || !lastFits {
		return errors.New("--count must be 1 or more, and the last SQN must fit in 48 bits")
	}
	return v.print(subscriber, sqn)
}

// sizedHexFlag reads a flag's hex digits, which must give size bytes.
func sizedHexFlag(flag, value string, size int) ([]byte, error) {
	b, err := parseHex(value)
	if err != nil || len(b) != size {
		return nil, fmt.Errorf("%s takes %d hex digits", flag, 2*size)
	}
	return b, nil
}

// parseSQN takes a leading zero as decimal, unlike Go's own syntax.
func parseSQN(s string) (aka.SQN, error) {
	base := 10
	digits, isHex := strings.CutPrefix(strings.ToLower(s), "0x")
	if isHex {
		base = 16
	}
	n, err := strconv.ParseUint(digits, base, 48)
	if err != nil {
		return 0, errors.New("--sqn is a number of up to 48 bits: decimal, or hex after 0x")
	}
	return aka.SQN(n), nil
}

// warnOfPaddedSQN gives a notice for an SQN like those in srsRAN's user_db.csv, which are hex with leading zeros.
func warnOfPaddedSQN(given string, read aka.SQN) {
	asHex, err := parseSQN("0x" + given)
	if err == nil && asHex != read && strings.HasPrefix(given, "0") {
		notice("--sqn %s was read as decimal %d; if it is hex, as srsRAN writes it, give --sqn 0x%s", given, read, given)
	}
}

func (v *vectorFlags) print(subscriber *aka.Subscriber, first aka.SQN) error {
	amf, err := sizedHexFlag("--amf", v.amf, len(aka.AMF{}))
	if err != nil {
		return err
	}
	random := make([]byte, len(aka.RAND{}))
	if v.rand != "" {
		random, err = sizedHexFlag("--rand", v.rand, len(aka.RAND{}))
		if err != nil {
			return err
		}
	}
	out := bufio.NewWriterSize(os.Stdout, 64<<10)
	for sqn := first; sqn < first+aka.SQN(v.count); sqn++ {
		if v.rand == "" {
			_, _ = rand.Read(random) // crypto/rand never fails
		}
		c, r := subscriber.Vector(aka.RAND(random), sqn, aka.AMF(amf))
		if v.asJSON {
			_, err = fmt.Fprintf(out, `{"rand":"%x","autn":"%x","xres":"%x","ck":"%x","ik":"%x","sqn":%d}`+"\n", c.RAND, c.AUTN, r.RES, r.CK, r.IK, sqn)
		} else {
			_, err = fmt.Fprintf(out, "%x %x\n", c.RAND, c.AUTN)
		}
		if err != nil {
			break // Flush returns the same error
		}
	}
	if err := out.Flush(); err != nil {
		return exitError{exitRefused, err} // as when the output is ctl, and the card refuses
	}
	return nil
}

func (v *vectorFlags) verify(subscriber *aka.Subscriber) error {
	random, err := sizedHexFlag("--rand", v.rand, len(aka.RAND{}))
	if err != nil {
		return err
	}
	auts, err := sizedHexFlag("--auts", v.auts, len(aka.AUTS{}))
	if err != nil {
		return err
	}
	sqnMS, ok := subscriber.VerifyAUTS(aka.RAND(random), aka.AUTS(auts))
	if !ok {
		return exitError{exitRefused, errors.New("the AUTS has a wrong MAC: it is not the answer to this RAND under these keys")}
	}
	format := "SQN_MS=%d\n"
	if v.asJSON {
		format = `{"sqn_ms":%d}` + "\n"
	}
	_, err = fmt.Printf(format, sqnMS)
	return err
}
