package cli

import (
	"fmt"
	"reflect"
	"strings"

	"hpsimfs/cmd/hpsimfs/internal/backup"
	"hpsimfs/cmd/hpsimfs/internal/check"
	"hpsimfs/cmd/hpsimfs/internal/convert"
	"hpsimfs/cmd/hpsimfs/internal/keyring"
	"hpsimfs/cmd/hpsimfs/internal/program"
	"hpsimfs/cmd/hpsimfs/internal/restore"
	"hpsimfs/cmd/hpsimfs/internal/sheet"
)

// adviceForType is added to the text of each error of a type.
var adviceForType = map[reflect.Type]string{
	reflect.TypeFor[check.NotHPSIMError]():          "; --app usim accepts one",
	reflect.TypeFor[check.XORError]():               "; give --algorithm xor, and set the network to it",
	reflect.TypeFor[check.HomeListError]():          "; program puts that right, unless --keep-network or a template keeps the list as it is",
	reflect.TypeFor[check.SUCIError]():              "; program --suci-key sets it up",
	reflect.TypeFor[check.IMSError]():               "; program --ims writes it anew",
	reflect.TypeFor[program.NoRowError]():           "; --imsi chooses one",
	reflect.TypeFor[program.UnidentifiedError]():    "; choose the row with --imsi",
	reflect.TypeFor[program.NoOperatorKeyError]():   "; if the card is meant for the XOR test algorithm, give --algorithm xor",
	reflect.TypeFor[program.LockedError]():          "; give --pin-file, or the sheet a pin column",
	reflect.TypeFor[program.UnknownTypeError]():     "; if it is a type that hpsimfs knows, give --card-type, which a card in a modem always needs",
	reflect.TypeFor[program.NotProgrammableError](): "; `hpsimfs new --programmable` makes one that has",
	reflect.TypeFor[program.OldKeyError]():          "; give the new network's key with --suci-key",
	reflect.TypeFor[program.RESLengthError]():       ", since --res-length is written only for TUAK",
	reflect.TypeFor[program.NameColumnError]():      "; --column spn=name would write it as the name that a phone shows",
	reflect.TypeFor[restore.OtherCardError]():       "; --any-card restores it all the same",
	reflect.TypeFor[restore.InvalidError]():         "; restore --unsafe-writes writes it all the same",
	reflect.TypeFor[convert.NoOPcError]():           "; if the cards use the XOR test algorithm, give --algorithm xor",
}

var adviceForLeftFiles = map[restore.Reason]string{
	restore.Guarded: "; restore --unsafe-writes writes them",
	restore.Secret:  "; restore --keys includes them",
}

// wordReason returns the text of a typed reason, with the flags that would help. It returns "" for any other error.
func wordReason(reason error) string {
	if advice, ok := adviceForType[reflect.TypeOf(reason)]; ok {
		return reason.Error() + advice
	}
	switch r := reason.(type) {
	case check.ChosenApplicationError:
		return "it is the application that --app asks for"
	case check.MixedUpError:
		return fmt.Sprintf("the value of --%s is the card's %s, so the network must have it as %[2]s", strings.ToLower(r.GivenAs), r.Is)
	case keyring.ADMNumberError:
		return fmt.Sprintf("%v; if it is %s, give --adm-number %s", r, r.Needed, strings.TrimPrefix(r.Needed.String(), "ADM"))
	case program.NetworkFileError:
		return "--keep-network leaves that file as it is"
	case program.StrictError:
		return "--strict takes a warning for a failure"
	case program.Origin:
		return map[program.Origin]string{program.ForIMS: "--ims", program.ForSUCI: "--suci-key"}[r]
	case *backup.Note:
		return fmt.Sprintf(r.Format, shortList(r.Names))
	case backup.DecodedError:
		return fmt.Sprintf("%s; run %s again without --json", r, r.Command)
	case restore.LeftAlone:
		return fmt.Sprintf("left alone, since %s%s: %s", r.Reason, adviceForLeftFiles[r.Reason], shortList(r.Names))
	case *restore.KeyError:
		if r.Files > 1 {
			return fmt.Sprintf("%s (%d files need that key)", explain(r.First), r.Files)
		}
		return explain(r.First)
	case sheet.Fault:
		return r.Error() + adviceForSheet(r)
	case sheet.Doubt:
		switch {
		case r.Encrypted != nil:
			return reword(r.Encrypted)
		case r.Worksheet != "":
			return fmt.Sprintf("%v; choose that one with --worksheet, or give --column %s=-", r, r.Missing)
		default:
			return fmt.Sprintf("%v; give --column '%s=HEADER', or --column %[2]s=- if there is none", r, r.Missing)
		}
	default:
		return ""
	}
}

func adviceForSheet(f sheet.Fault) string {
	return map[sheet.FaultKind]string{
		sheet.NoHeader:        "; name one with --column iccid=HEADER",
		sheet.NoChosenHeader:  "; give one of them with --column",
		sheet.TwoColumns:      fmt.Sprintf(", or choose with --column %s=HEADER", f.Column),
		sheet.EncryptedColumn: fmt.Sprintf(", or give --column '%s=%s' if it is so already", f.Column, f.Header),
		sheet.NoWorkbook:      " for --worksheet to choose",
		sheet.UnreadWorksheet: "; choose one with --worksheet",
		sheet.OtherOPc:        "; if op or opc is not meant, say so with --column op=- or --column opc=-",
		sheet.DamagedSecret:   fmt.Sprintf(", or give --%s-file", f.Column),
	}[f.Kind]
}
