package sheet

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"hpsimfs/codec/text"
)

// header says where each column stands.
type header struct {
	headings []string
	choices  Choices
	columns  map[Column]int
	ranks    map[Column]rank
	// duplicates holds the index of a second header that fits a column as well as the first does.
	duplicates map[Column]int
	// encrypted holds the indices of the columns that would be understood, if their headers did not call them encrypted.
	encrypted map[Column]int
	// encryptedBy says where the remark stands that calls a column encrypted, if its header does not.
	encryptedBy remarks
	// hasFlag says that a column such as "Encrypted" may tell whether each row's keys are encrypted.
	hasFlag bool
	// outranked holds the index of an OP or OPc column that lost to one of a higher rank. The two values must still agree.
	outranked map[Column]int
	// elsewhere names, for a column, a worksheet that has it and is not read.
	elsewhere map[Column]string
}

// operatorColumns are the ways to give OP or OPc.
var operatorColumns = []Column{OPc, OP, opValue}

func newHeader(headings []string, choices Choices) *header {
	h := &header{
		headings: headings, choices: choices, encryptedBy: remarks{},
		columns: map[Column]int{}, ranks: map[Column]rank{}, duplicates: map[Column]int{}, encrypted: map[Column]int{}, outranked: map[Column]int{},
	}
	chosen := map[int]bool{}
	for column, heading := range choices {
		for _, i := range h.indicesOf(heading) {
			h.consider(column, byChoice, i)
			chosen[i] = true
		}
	}
	for i, heading := range headings {
		column, rank := recognise(heading)
		hidden := encryptedColumn(heading)
		h.hasFlag = h.hasFlag || flagsKeys().MatchString(spaced(heading))
		_, isSettled := choices[cmp.Or(hidden, column)]
		switch {
		case isSettled || chosen[i]:
		case hidden != "":
			h.encrypted[hidden] = i
		case rank > 0:
			h.consider(column, rank, i)
		}
	}
	// Beside "New Ki", "Ki (old)" is not simply K.
	for i, heading := range headings {
		if name, isNew := strings.CutPrefix(normalise(heading), "new"); isNew && h.ranks[names[name]] == byNoteOrAlias && !chosen[i] {
			h.duplicates[names[name]] = i
		}
	}
	h.chooseKeyColumns()
	if choices.excludes(ADM) || h.ranks[ADM] > byNoteOrAlias {
		h.drop(admHex)
	}
	return h
}

// mayName reports whether a header of these cells may have one of the columns. It is much quicker than [newHeader].
func mayName(headings []string, choices Choices, columns ...Column) bool {
	isChosen := func(column Column) bool { return choices[column] != "" && choices[column] != none }
	isNamed := func(heading string) bool {
		column, _ := recognise(heading)
		return slices.Contains(columns, column)
	}
	return slices.ContainsFunc(columns, isChosen) || slices.ContainsFunc(headings, isNamed)
}

// indicesOf returns the indices of a header that the user has named. An exact spelling wins.
func (h *header) indicesOf(heading string) []int {
	if heading == none {
		return nil
	}
	var exact, loose []int
	plain := normalise(heading)
	for i, candidate := range h.headings {
		switch {
		case strings.TrimSpace(candidate) == heading, h.label(i) == heading:
			exact = append(exact, i)
		case plain == "":
		case plain == normalise(candidate), plain == normalise(note().ReplaceAllString(candidate, "")):
			loose = append(loose, i)
		}
	}
	if exact != nil {
		return exact
	}
	return loose
}

// consider takes the heading at an index for a column, unless another has a higher rank.
func (h *header) consider(column Column, r rank, index int) {
	switch {
	case r > h.ranks[column]:
		h.columns[column] = index
		h.ranks[column] = r
		delete(h.duplicates, column)
	case r == h.ranks[column]:
		h.duplicates[column] = index
	}
}

func (h *header) drop(columns ...Column) {
	for _, column := range columns {
		delete(h.columns, column)
		delete(h.ranks, column)
		delete(h.duplicates, column)
	}
}

// chooseKeyColumns drops a doubtful K, and keeps only the highest ranked of the columns that give OP or OPc.
func (h *header) chooseKeyColumns() {
	// Beside "Ki (encrypted)", a bare "Key" may be the one that encrypts it.
	if index, found := h.encrypted[K]; found && h.has(K) && h.ranks[K] < byChoice {
		if normalise(h.headings[h.columns[K]]) == "key" && strings.Contains(normalise(h.headings[index]), "ki") {
			h.drop(K)
		}
	}
	if h.choices.excludes(K) {
		h.drop(operatorColumns...)
	}
	if !h.has(opType) {
		h.drop(opValue)
	}
	best := max(h.ranks[OPc], h.ranks[OP], h.ranks[opValue])
	for _, column := range operatorColumns {
		if h.ranks[column] == best {
			continue
		}
		if index, found := h.columns[column]; found && best < byChoice {
			h.outranked[column] = index
		}
		h.drop(column)
	}
	if !h.has(opValue) {
		h.drop(opType)
	}
}

func (h *header) has(column Column) bool {
	_, found := h.columns[column]
	if !found && (column == OP || column == OPc) {
		return h.has(opValue)
	}
	return found
}

// mainColumns returns the indices of the columns that tell a header from other lines.
func (h *header) mainColumns() map[Column]int {
	columns := maps.Clone(h.columns)
	maps.DeleteFunc(columns, func(column Column, _ int) bool { return column.isExtra() })
	return columns
}

// identifier returns the column that tells one card from another.
func (h *header) identifier() Column {
	if h.has(ICCID) {
		return ICCID
	}
	return IMSI
}

// validate refuses a header that lacks a chosen heading, or has two for an identifier or a key. [Row.Text] checks the other columns.
func (h *header) validate() error {
	for _, column := range slices.Sorted(maps.Keys(h.choices)) {
		if h.choices[column] != none && h.indicesOf(h.choices[column]) == nil {
			_, all := h.splitLabels(nil, nil)
			return Fault{error: fmt.Errorf("the header chosen for %s is none of these: %s", column, strings.Join(all, ", ")), Kind: NoChosenHeader}
		}
	}
	for _, column := range []Column{ICCID, IMSI, MCC, MNC, K, OPc, OP, opValue, opType} {
		if _, isDuplicate := h.duplicates[column]; isDuplicate {
			return twoColumns(column)
		}
	}
	return nil
}

func twoColumns(column Column) error {
	return Fault{error: fmt.Errorf("the header has two columns for %s; remove or rename one", column), Kind: TwoColumns, Column: column}
}

// secretLike is text that may hold a key or a PIN, once its punctuation is gone.
var secretLike = Pattern(`^[0-9a-f]*[0-9][0-9a-f]*$|[0-9]{8}|[0-9a-f]{12}`)

// label returns a column's header as it may be shown. What stands there may be a value, in a sheet that lacks its header.
func (h *header) label(index int) string {
	const longest = 60
	heading := strings.Join(strings.Fields(h.headings[index]), " ")
	plain := normalise(heading)
	mayBeSecret := len(plain) >= 4 && secretLike().MatchString(plain)
	if heading == "" || mayBeSecret || len(heading) > longest {
		return fmt.Sprintf("column %d", index+1)
	}
	return text.Printable(heading)
}

// splitLabels returns the labels of the used columns, and of all others. A column with neither a header nor a cell is left out.
func (h *header) splitLabels(used []Column, record []string) (named, others []string) {
	named = []string{}
	others = []string{}
	isUsed := map[int]bool{}
	for _, column := range used {
		if index, found := h.columns[column]; found {
			isUsed[index] = true
		} else if index, found := h.outranked[column]; found {
			isUsed[index] = true
		}
	}
	for index, heading := range h.headings {
		switch {
		case isUsed[index]:
			named = append(named, h.label(index))
		case clean(heading) != "" || clean(at(record, index)) != "":
			others = append(others, h.label(index))
		}
	}
	return named, others
}

// cell returns a record's value for a column, or nothing if the sheet lacks the column.
func (h *header) cell(record []string, column Column) string {
	index, found := h.columns[column]
	if !found {
		return ""
	}
	return value(column, at(record, index))
}

func at(record []string, index int) string {
	if index < len(record) {
		return record[index]
	}
	return ""
}
