package cli

import "hpsimfs/cmd/hpsimfs/internal/program"

// wordProgram words a reason of program. It returns "" for any other error.
func wordProgram(reason error) string {
	switch r := reason.(type) {
	case program.NoRowError:
		return r.Error() + "; --imsi chooses one"
	case program.UnidentifiedError:
		return r.Error() + "; choose the row with --imsi"
	case program.NoOperatorKeyError:
		return r.Error() + "; if the card is meant for the XOR test algorithm, give --algorithm xor"
	case program.LockedError:
		return r.Error() + "; give --pin-file, or the sheet a pin column"
	case program.UnknownTypeError:
		return r.Error() + "; if it is a type that hpsimfs knows, give --card-type, which a card in a modem always needs"
	case program.NotProgrammableError:
		return r.Error() + "; `hpsimfs new --programmable` makes one that has"
	case program.NetworkFileError:
		return "--keep-network leaves that file as it is"
	case program.OldKeyError:
		return r.Error() + "; give the new network's key with --suci-key"
	case program.StrictError:
		return "--strict takes a warning for a failure"
	case program.RESLengthError:
		return r.Error() + ", since --res-length is written only for TUAK"
	case program.NameColumnError:
		return r.Error() + "; --column spn=name would write it as the name that a phone shows"
	case program.Origin:
		return map[program.Origin]string{program.ForIMS: "--ims", program.ForSUCI: "--suci-key"}[r]
	default:
		return ""
	}
}
