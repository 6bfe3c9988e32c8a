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
	words := strings.Split(path, "/")
	for i, word := range words {
		df := from
		if !df.IsDF {
			df = from.Parent()
		}
		switch {
		case word == "" && i == 0, strings.EqualFold(word, "MF"), strings.EqualFold(word, "3f00"):
			from = codec.Name{IsDF: true}
		case word == ".":
		case word == "..":
			from = from.Parent()
		case i == 0:
			from, err = l.nearby(df, word)
		default:
			from, err = l.child(df, word)
		}
		if err != nil {
			return from, err
		}
	}
	return from, nil
}

// nearby is child for the first step of a path, which may also be an application, or a DF beside or above the current one.
func (l *loader) nearby(df codec.Name, word string) (codec.Name, error) {
	isKnown := func(name codec.Name, err error) bool {
		return err == nil && (name.Path.IsADF() || name.OnAnyCard().Row.Name != "" || l.index[keyOf(name)] != nil)
	}
	child, err := l.child(df, word)
	for above := df; !isKnown(child, err) && above.Path != codec.MF; {
		above = above.Parent()
		if other, err := l.child(above, word); isKnown(other, err) && other.IsDF {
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
		// Without a card, only the catalogue or the identifier's first digit tells a DF from an EF.
		file := codec.Name{Path: df.Path.Follow(id, nil)}.OnAnyCard()
		_, standard := splitName(file.Path.String())
		base = codec.NameByFID(file.Path.FID(), strings.HasPrefix(standard, "DF_") || strings.HasPrefix(file.Row.Name, "DF_"))
	case !strings.Contains(base, "F_") || strings.Contains(base, "."):
		return df, errors.New("a path is like MF/ADF.USIM/EF.IMSI or 3f00/7f20/6f07")
	}
	name, err := codec.ParseName(df.String() + "/" + base)
	if !name.Path.IsADF() {
		name.Path, name.Loose = df.Path.Child(name.Path.FID()), df.Loose // the text had only the kind of the AID
	} else if aid := name.Path.AID(); !bytes.Equal(aid, codec.KindOf(aid).Prefix()) {
		name.Ordinal = max(name.Ordinal, l.nameOf(name.Path).Ordinal)
	}
	return name, err
}
