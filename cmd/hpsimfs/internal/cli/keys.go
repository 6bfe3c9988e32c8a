package cli

import (
	"cmp"
	"errors"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"hpsimfs/codec/aka"
	"hpsimfs/codec/text"
)

// algorithmFlags choose the algorithm and its options.
type algorithmFlags struct {
	algorithm string
	resLength int
}

// The defaults of --algorithm, as the help gives them.
const (
	milenageByDefault = string(aka.Milenage)
	algorithmOfTheRow = "the row's, or by the length of its OPc"
)

func (a *algorithmFlags) register(cmd *cobra.Command, byDefault string) {
	a.registerAlgorithm(cmd, byDefault)
	cmd.Flags().IntVar(&a.resLength, "res-length", 0, "the `BYTES` of RES, for tuak (default: 8) and xor (default: 16)")
}

func (a *algorithmFlags) registerAlgorithm(cmd *cobra.Command, byDefault string) {
	cmd.Flags().StringVar(&a.algorithm, "algorithm", "", "the `ALGORITHM`: milenage, tuak or xor (default: "+byDefault+")")
	complete(cmd, "algorithm", string(aka.Milenage), string(aka.TUAK), string(aka.XOR))
}

// chosen returns keys with only the algorithm and the length of RES set, as far as the flags give those.
func (a *algorithmFlags) chosen() (aka.Keys, error) {
	keys := aka.Keys{Algorithm: aka.Algorithm(strings.ToLower(a.algorithm)), RESLength: a.resLength}
	switch keys.Algorithm {
	case "", aka.Milenage, aka.TUAK, aka.XOR:
		return keys, nil
	default:
		return keys, errors.New("--algorithm is milenage, tuak or xor")
	}
}

// keyFlags give a subscriber's keys.
type keyFlags struct {
	algorithmFlags

	k, opc, op string
}

func (k *keyFlags) register(cmd *cobra.Command) {
	k.algorithmFlags.register(cmd, milenageByDefault)
	k.registerValues(cmd)
}

func (k *keyFlags) registerValues(cmd *cobra.Command) {
	cmd.Flags().StringVar(&k.k, "k", "", "the subscriber key K, in `HEX`")
	cmd.Flags().StringVar(&k.opc, "opc", "", "OPc, or TOPc for tuak, in `HEX`")
	cmd.Flags().StringVar(&k.op, "op", "", "OP, or TOP for tuak, in `HEX`")
}

func parseHex(digits string) ([]byte, error) { return text.ParseHex(digits) }

// keys returns the keys given, with defaults for those left out.
func (k *keyFlags) keys(defaults aka.Keys) (aka.Keys, error) {
	keys, err := k.chosen()
	if err != nil {
		return keys, err
	}
	keys.Algorithm = cmp.Or(keys.Algorithm, aka.Milenage)
	keys.K = defaults.K
	keys.OPc = defaults.OPc
	switch {
	case k.opc != "" && k.op != "":
		return keys, errors.New("give only one of --opc and --op")
	case keys.Algorithm == aka.XOR && (k.opc != "" || k.op != ""):
		return keys, errors.New("the XOR algorithm has no OPc or OP")
	case keys.Algorithm == aka.XOR:
		keys.OPc = nil
	case keys.Algorithm == aka.TUAK:
		keys.OPc = slices.Repeat(keys.OPc, 2) // a TOPc is twice as long
	}
	var op []byte
	err = cmp.Or(
		parseFlag(&keys.K, "--k", k.k, parseHex),
		parseFlag(&keys.OPc, "--opc", k.opc, parseHex),
		parseFlag(&op, "--op", k.op, parseHex),
	)
	if err == nil && k.op != "" {
		keys, err = keys.WithOP(op)
	}
	if err != nil {
		return keys, err
	}
	_, err = aka.New(keys)
	return keys, err
}
