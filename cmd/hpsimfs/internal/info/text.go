package info

import (
	"fmt"
	"strings"

	"hpsimfs/codec/text"
)

// Text returns the report for a person to read.
func (r Report) Text() string {
	var b strings.Builder
	line := func(label, value string) { fmt.Fprintf(&b, "%-11s %s\n", label, value) }
	line("Reader", r.Reader.String())
	line("ATR", r.ATR.String())
	line("Card type", r.CardType.String())
	line("ICCID", r.ICCID.String())
	line("PIN", keyText(r.PIN, "disabled"))
	line("ADM1", keyText(r.ADM, "absent"))
	for _, app := range r.Applications {
		b.WriteString("\n" + text.Printable(app.Name))
		if app.Name == r.inUse {
			b.WriteString(", which answers challenges")
		}
		b.WriteString("\n")
		line("  AID", app.AID.String())
		if app.ISIM != nil {
			line("  IMPI", app.IMPI.String())
			line("  IMPU", app.IMPU.String())
			line("  Domain", app.Domain.String())
			continue
		}
		line("  IMSI", app.IMSI.String())
		line("  MCC", app.MCC.String())
		line("  MNC", app.MNC.String())
		line("  SPN", app.SPN.String())
		if app.USIM != nil {
			line("  Home", app.HomeNetwork.String())
			line("  EHPLMN", app.EquivalentHomes.String())
			line("  SUCI", app.SUCI.String())
		}
	}
	return b.String()
}

// keyText describes a key, with the word in off if the key is not enabled.
func keyText(k Key, off string) string {
	state := "enabled, not verified"
	switch {
	case !k.Enabled:
		state = off
	case k.Verified:
		state = "enabled, verified"
	}
	switch {
	case k.Tries == nil && (k.Verified || !k.Enabled):
		return state
	case k.Tries == nil:
		return state + "; the card does not tell its tries"
	case *k.Tries == 0:
		return state + "; blocked"
	default:
		return fmt.Sprintf("%s; tries left: %d", state, *k.Tries)
	}
}
