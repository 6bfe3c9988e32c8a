package backup

import (
	"bytes"
	"errors"
	"strings"

	"hpsimfs/codec"
	"hpsimfs/codec/text"
)

// step is a word by which select reaches a file that the backup describes, from the DF above.
type step struct {
	df   fileKey
	word string
}

func stepOf(df codec.Name, word string) step {
	return step{keyOf(df), strings.ToUpper(strings.Replace(word, ".", "_", 1))}
}

// addSteps lets select reach a file by its identifier, its name in the tree, and pySim's words for it.
func (l *loader) addSteps(name codec.Name, words ...string) {
	id := name.Path.FID().String()
	if name.Path.IsADF() {
		id = text.Hex(name.Path.AID()).String()
	}
	for _, word := range append(words, id, name.Base()) {
		s := stepOf(name.Parent(), word)
		if _, isTaken := l.steps[s]; !isTaken && word != "" {
			l.steps[s] = keyOf(name)
		}
	}
}

// follow returns the file that pySim-shell's select reaches from another. Each step of the path is a name or an identifier.
func (l *loader) follow(from codec.Name, path string) (_ codec.Name, err error) {
	application := from
	for application.Path.Depth() > 0 {
		application = application.Parent()
	}
	for i, word := range strings.Split(path, "/") {
		switch {
		case word == "" && i == 0, strings.EqualFold(word, "MF"), strings.EqualFold(word, "3f00"):
			from = codec.Name{IsDF: true}
		case strings.EqualFold(word, "7fff") && application.Path.IsADF(): // TS 102 221 8.4.2
			from = application
		case word == ".":
		case word == "..":
			from = from.Parent()
		default:
			from, err = l.nearby(from, word, i == 0)
		}
		if err != nil {
			return from, err
		}
	}
	return from, nil
}

// nearby returns a file of the current DF, or else an application. The first step of a path may also be a DF
// beside or above the current one (TS 102 221 8.4.1). In a later step, such a DF would be a slip.
func (l *loader) nearby(df codec.Name, word string, isFirst bool) (codec.Name, error) {
	if !df.IsDF {
		df = df.Parent()
	}
	isKnown := func(name codec.Name) bool { return name.OnAnyCard().Row.Name != "" || l.index[keyOf(name)] != nil }
	child, err := l.child(df, word)
	for above := df; (err != nil || !isKnown(child)) && above.Path != codec.MF; {
		above = above.Parent()
		if other, err := l.child(above, word); err == nil && (other.Path.IsADF() || isFirst && other.IsDF && isKnown(other)) {
			return other, nil
		}
	}
	return child, err
}

// appletAIDs has the applications without files that pySim-shell selects by name.
var appletAIDs = map[string]string{"ADF.ARA-M": "a00000015141434c00", "ADF.ISD": "a000000003000000"}

// child returns a file of a DF: the one that the backup describes, or else the catalogue's.
func (l *loader) child(df codec.Name, word string) (codec.Name, error) {
	if key, isDescribed := l.steps[stepOf(df, word)]; isDescribed {
		return l.index[key].Name, nil
	}
	if aid, isApplet := appletAIDs[word]; isApplet {
		word = aid
	}
	base := strings.Replace(word, ".", "_", 1)
	switch id, _ := text.ParseHex(word); {
	case codec.IsAID(id) && df.Path == codec.MF:
		base = "ADF_" + word
	case len(id) == 2:
		row := codec.Name{Path: df.Path.Follow(id, nil)}.OnAnyCard().Row
		base = codec.NameByFID(row.FID, row.SeemsDF())
	case !strings.Contains(base, "F_") || strings.Contains(base, "."):
		return df, errors.New("this is no path such as MF/ADF.USIM/EF.IMSI or 3f00/7f20/6f07")
	}
	name, err := df.Child(base)
	for _, f := range l.Files {
		if name.ByAID && name.Path.IsADF() && f.Name.Path.IsADF() && bytes.HasPrefix(f.Name.Path.AID(), name.Path.AID()) {
			return f.Name, nil // the start of an AID selects its application (TS 102 221 8.5.1.2)
		}
	}
	return name, err
}
