package backup

import (
	"bytes"
	"fmt"
	"strings"

	"hpsimfs/cardio/emulator"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

// Settings returns a card with these files, and the demo card's keys, and notes on how it differs from the original.
func (c Capture) Settings() (s emulator.Settings, notes []string) {
	s = emulator.Demo()
	if c.ATR != nil {
		s.ATR = c.ATR
	} else {
		notes = append(notes, "a modem does not tell the card's ATR, so the card file has the demo card's")
	}
	s.RefuseUnread = true
	// EF_DIR may hold only the start of an AID, and the copy must answer to all of it.
	roots := map[codec.Path]codec.Path{}
	seen := map[codec.Path]bool{}
	for _, f := range c.files {
		if f.Path.IsADF() && codec.IsAID(f.fcp.AID) && bytes.HasPrefix(f.fcp.AID, f.Path.AID()) {
			roots[f.Path] = codec.ADF(f.fcp.AID)
		}
		if root, ok := roots[f.Path.Root()]; ok {
			f.Path = codec.MF.Follow(f.Path.FromMF(), root.AID())
		}
		if f.FCP != nil && !seen[f.Path] {
			seen[f.Path] = true
			s.Files = append(s.Files, f.File)
		}
	}
	var n Notes
	standInForRules(s.Files, &n)
	return s, append(notes, n.Lines()...)
}

// bannerWidth is that of the box above each file in pySim's export.
const bannerWidth = 80

// Script returns the card in the layout of pySim-shell's export, and notes on what that will not replay.
// All that the card chose stands in it as hex, and every name is the catalogue's.
func (c Capture) Script() (script []byte, notes []string) {
	var w bytes.Buffer
	var n Notes
	fmt.Fprintf(&w, "# %s: pySim-shell replays this script, and hpsimfs import reads it\n# ATR: %x\n#\n", ownHeader, c.ATR)
	labels := map[codec.Path]label{}
	kinds := map[codec.Kind]bool{}
	for _, f := range c.files {
		var l label
		switch {
		case f.Path == codec.MF:
			l = mfLabel
		case f.Path.IsADF():
			kind := codec.KindOf(f.Path.AID())
			l = applicationLabel(f.Path.AID(), !kinds[kind], f.fcp)
			kinds[kind] = true
			if l.target == "" {
				n.Add("pySim-shell cannot select %s, so the script has those files in comments, which import and restore read", l.name)
			}
		default:
			l = labels[f.Path.Parent()].child(f.Path, f.name, f.fcp.Structure == apdu.DF)
		}
		labels[f.Path] = l
		f.write(&w, l)
	}
	return w.Bytes(), n.Lines()
}

func (f captured) write(w *bytes.Buffer, l label) {
	rule := strings.Repeat("#", bannerWidth)
	fmt.Fprintf(w, "%s\n# %-*s#\n%[1]s\n", rule, bannerWidth-len("# #"), l.name)
	fmt.Fprintf(w, "# directory: %s (%s)\n", l.name, l.ids)
	if f.FCP == nil {
		fmt.Fprintf(w, "# bad file: %s, it could not be selected\n#\n", l.name)
		return
	}
	_, base := splitName(l.name)
	id := f.Path.FID().String()
	if f.Path.IsADF() {
		id = "None"
	}
	fmt.Fprintf(w, "# file: %s (%s)\n", base, id)
	if f.fcp.Structure != apdu.DF {
		fmt.Fprintf(w, "# structure: %s\n", strings.ReplaceAll(string(f.fcp.Structure), "-", "_"))
	}
	fmt.Fprintf(w, "# RAW FCP Template: %s\n", f.FCP)
	if l.target != "" {
		fmt.Fprintf(w, "select %s\n", l.target)
	}
	// After a select that fails, pySim-shell would write to the file before. Nor may it write a part of a file.
	prefix := ""
	if l.target == "" || hasGaps(f.File) {
		prefix = "# " + notReplayed + ": "
	}
	if len(f.Data) > 0 && f.WasRead(0) {
		fmt.Fprintf(w, "%supdate_binary %s\n", prefix, f.Data)
	}
	for i, record := range f.Records {
		if f.WasRead(i + 1) {
			fmt.Fprintf(w, "%supdate_record %d %s\n", prefix, i+1, record)
		}
	}
	if hasGaps(f.File) {
		fmt.Fprintf(w, "# bad file: %s, its content was not read in full\n", l.name)
	}
	w.WriteString("#\n")
}
