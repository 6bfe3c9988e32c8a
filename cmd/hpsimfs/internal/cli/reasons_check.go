package cli

import (
	"fmt"
	"strings"

	"hpsimfs/cmd/hpsimfs/internal/check"
	"hpsimfs/cmd/hpsimfs/internal/keyring"
	"hpsimfs/codec/text"
)

// wordCheck words a reason of check or keyring. It returns "" for any other error.
func wordCheck(reason error) string {
	switch r := reason.(type) {
	case check.NotHPSIMError:
		return r.Error() + "; --app usim accepts one"
	case check.ChosenApplicationError:
		return "it is the application that --app asks for"
	case check.XORError:
		return r.Error() + "; give --algorithm xor, and set the network to it"
	case check.MixedUpError:
		return fmt.Sprintf("the value of --%s is the card's %s, so the network must have it as %[2]s", strings.ToLower(r.GivenAs), r.Is)
	case check.HomeListError:
		return r.Error() + "; program puts that right, unless --keep-network or a template keeps the list as it is"
	case check.SUCIError:
		return r.Error() + "; program --suci-key sets it up"
	case check.IMSError:
		return r.Error() + "; program --ims writes it anew"
	case keyring.ADMNumberError:
		return fmt.Sprintf("%v; if it is %s, give --adm-number %s", r, r.Needed, strings.TrimPrefix(r.Needed.String(), "ADM"))
	default:
		return ""
	}
}

// wordNotes gives the lines of a report their notes, from their reasons.
func wordNotes(report *check.Report) {
	for i, line := range report.Lines {
		if line.Reason != nil {
			report.Lines[i].Note = text.Printable(explain(line.Reason))
		}
	}
}
