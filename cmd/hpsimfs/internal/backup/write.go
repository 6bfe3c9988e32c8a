package backup

import (
	"bytes"
	"fmt"
	"strings"

	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

// bannerWidth is that of the box above each file in pySim's export.
const bannerWidth = 80

// Script returns the card in the layout of pySim-shell's export, and notes on what that will not replay.
// All that the card chose stands in it as hex, and every name is the catalogue's.
func (c Card) Script() (script []byte, notes Notes) {
	var w bytes.Buffer
	fmt.Fprintf(&w, "# %s: pySim-shell replays this script, and hpsimfs import reads it\n# ATR: %x\n#\n", ownHeader, c.ATR)
	labels := map[codec.Path]label{}
	kinds := map[codec.Kind]bool{}
	for _, f := range c.Files {
		var l label
		switch {
		case f.Name.Path == codec.MF:
			l = mfLabel
		case f.Name.Path.IsADF():
			kind := codec.KindOf(f.Name.Path.AID())
			l = applicationLabel(f.Name.Path.AID(), !kinds[kind], f.FCP)
			kinds[kind] = true
			if l.target == "" {
				notes.Add("pySim-shell cannot select %s, so the script has those files in comments, which import and restore read", l.name)
			}
		default:
			l = labels[f.Name.Path.Parent()].child(f.Name)
		}
		labels[f.Name.Path] = l
		f.write(&w, l)
	}
	return w.Bytes(), notes
}

func (f *File) write(w *bytes.Buffer, l label) {
	rule := strings.Repeat("#", bannerWidth)
	fmt.Fprintf(w, "%s\n# %-*s#\n%[1]s\n", rule, bannerWidth-len("# #"), l.name)
	fmt.Fprintf(w, "# directory: %s (%s)\n", l.name, l.ids)
	if f.FCP == nil {
		fmt.Fprintf(w, "# bad file: %s, it could not be selected\n#\n", l.name)
		return
	}
	_, base := splitName(l.name)
	id := f.Name.Path.FID().String()
	if f.Name.Path.IsADF() {
		id = "None"
	}
	fmt.Fprintf(w, "# file: %s (%s)\n", base, id)
	if f.FCP.Structure != apdu.DF {
		fmt.Fprintf(w, "# structure: %s\n", strings.ReplaceAll(string(f.FCP.Structure), "-", "_"))
	}
	fmt.Fprintf(w, "# RAW FCP Template: %x\n", f.FCP.Raw)
	if l.target != "" {
		fmt.Fprintf(w, "select %s\n", l.target)
	}
	// After a select that fails, pySim-shell would write to the file before. Nor may it write a part of a file.
	prefix := ""
	if l.target == "" || f.Unread {
		prefix = "# " + notReplayed + ": "
	}
	for _, n := range f.numbers() {
		switch content := f.Records[n].Raw; {
		case len(content) == 0:
		case n == 0:
			fmt.Fprintf(w, "%supdate_binary %x\n", prefix, content)
		default:
			fmt.Fprintf(w, "%supdate_record %d %x\n", prefix, n, content)
		}
	}
	if f.Unread {
		fmt.Fprintf(w, "# bad file: %s, its content was not read in full\n", l.name)
	}
	w.WriteString("#\n")
}
