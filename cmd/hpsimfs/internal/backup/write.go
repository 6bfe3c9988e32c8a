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
// No text from the card gets into the script: contents are hex, and every name is the catalogue's.
func (c Card) Script() (script []byte, notes Notes) {
	var w bytes.Buffer
	fmt.Fprintf(&w, "# %s: pySim-shell replays this script, and hpsimfs import reads it\n# ATR: %x\n#\n", ownHeader, c.ATR)
	references := map[codec.Path]reference{}
	kinds := map[codec.Kind]bool{}
	for _, f := range c.Files {
		var ref reference
		switch {
		case f.Name.Path == codec.MF:
			ref = mfReference
		case f.Name.Path.IsADF():
			kind := codec.KindOf(f.Name.Path.AID())
			ref = applicationReference(f.Name.Path.AID(), !kinds[kind], f.FCP)
			kinds[kind] = true
			if ref.selector == "" {
				notes.Add("pySim-shell cannot select %s, so the script has those files in comments, which import and restore read", ref.name)
			}
		default:
			ref = references[f.Name.Path.Parent()].child(f.Name)
		}
		references[f.Name.Path] = ref
		f.write(&w, ref)
	}
	return w.Bytes(), notes
}

func (f *File) write(w *bytes.Buffer, ref reference) {
	rule := strings.Repeat("#", bannerWidth)
	fmt.Fprintf(w, "%s\n# %-*s#\n%[1]s\n", rule, bannerWidth-len("# #"), ref.name)
	fmt.Fprintf(w, "# directory: %s (%s)\n", ref.name, ref.ids)
	if f.FCP == nil {
		fmt.Fprintf(w, "# bad file: %s, it could not be selected\n#\n", ref.name)
		return
	}
	_, base := splitName(ref.name)
	id := f.Name.Path.FID().String()
	if f.Name.Path.IsADF() {
		id = "None"
	}
	fmt.Fprintf(w, "# file: %s (%s)\n", base, id)
	if f.FCP.Structure != apdu.DF {
		fmt.Fprintf(w, "# structure: %s\n", strings.ReplaceAll(string(f.FCP.Structure), "-", "_"))
	}
	fmt.Fprintf(w, "# RAW FCP Template: %x\n", f.FCP.Raw)
	if ref.selector != "" {
		fmt.Fprintf(w, "select %s\n", ref.selector)
	}
	// After a select that fails, pySim-shell would write to the file before. Nor may it write a part of a file.
	prefix := ""
	if ref.selector == "" || f.Unread {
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
		fmt.Fprintf(w, "# bad file: %s, its content was not read in full\n", ref.name)
	}
	w.WriteString("#\n")
}
