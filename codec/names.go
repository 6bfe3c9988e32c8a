package codec

import (
	"maps"
	"slices"
	"strings"

	"hpsimfs/codec/text"
)

// IsFileName reports whether a name, in any case, is one that an EF or a DF has in some DF of some card.
func IsFileName(name string) bool {
	name = strings.ToUpper(name)
	if _, byFID := fidInName(name); byFID {
		return true
	}
	isNamed := func(row File) bool { return strings.EqualFold(name, row.Name) || strings.EqualFold(name, row.alias) }
	tables := slices.Collect(maps.Values(catalogue))
	for _, maker := range Makers() {
		tables = slices.AppendSeq(tables, maps.Values(maker.files))
	}
	for _, rows := range tables {
		if name != "" && slices.ContainsFunc(rows, isNamed) {
			return true
		}
	}
	for _, row := range phonebookKinds {
		number, isNumbered := strings.CutPrefix(name, row.Name+"_")
		if name == row.Name || isNumbered && text.IsDigits(number, 1, 3) {
			return true
		}
	}
	return false
}
