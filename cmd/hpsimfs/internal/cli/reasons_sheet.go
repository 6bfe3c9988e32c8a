package cli

import (
	"fmt"

	"hpsimfs/cmd/hpsimfs/internal/sheet"
	"hpsimfs/cmd/hpsimfs/internal/subscribers"
)

// wordSheet words a reason of sheet or subscribers. It returns "" for any other error.
func wordSheet(err error) string {
	switch r := err.(type) {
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
	case subscribers.NoOPcError:
		return r.Error() + "; if the cards use the XOR test algorithm, give --algorithm xor"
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
