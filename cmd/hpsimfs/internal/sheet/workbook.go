package sheet

import (
	"cmp"
	"io"
	"path"
	"strconv"
)

// workbook is an .xlsx file, with what its worksheets share. The clauses are those of ECMA-376 part 1.
type workbook struct {
	*archive

	// related has the parts that the main one refers to, by their IDs and by their types, such as "styles".
	related map[string]string
	tabs    []*worksheet
	strings []string
	formats map[string]string // each as parseFormat gives it, by its ID
	styles  []string          // the format of each
	// text and runs are the pieces so far of a shared or an inline string (18.4.8).
	text string
	runs []byte
	// awaitsCalculation says that the program which wrote the file left its formulas to a spreadsheet.
	awaitsCalculation bool
}

// openWorkbook reads all but the worksheets. A part that no relationship names is looked for under its usual name.
func openWorkbook(file io.ReaderAt, size int64, progress func(done, total int64)) (*workbook, error) {
	a, err := openArchive(file, size, progress)
	if err != nil {
		return nil, err
	}
	const usualMain = "/xl/workbook.xml"
	hasUsualMain := a.parts[usualMain] != nil
	b := &workbook{archive: a, related: map[string]string{}, formats: map[string]string{}}
	_ = b.readRelationships("/") // if they are damaged, the usual name may still do
	main := cmp.Or(b.related["officeDocument"], usualMain)
	err = cmp.Or(b.readRelationships(main), b.read(main, b.visit))
	if len(b.tabs) == 0 && !hasUsualMain {
		return nil, errOtherWorkbook
	}
	if err != nil || len(b.tabs) == 0 {
		return nil, damagedWorkbook(err, "its list of worksheets cannot be read")
	}
	sharedStrings, styles := cmp.Or(b.related["sharedStrings"], "/xl/sharedstrings.xml"), cmp.Or(b.related["styles"], "/xl/styles.xml")
	if err := cmp.Or(b.read(styles, b.visit), b.read(sharedStrings, b.visit)); err != nil {
		return nil, damagedWorkbook(err, "its styles or its shared strings cannot be read")
	}
	return b, nil
}

// readRelationships notes the parts that a part refers to (ECMA-376 part 2, 6.5).
func (b *workbook) readRelationships(source string) error {
	folder, file := path.Split(source)
	return b.read(folder+"_rels/"+file+".rels", func(e element) error {
		id, kind, target := e.attribute("Id"), e.attribute("Type"), e.attribute("Target")
		if !path.IsAbs(target) {
			target = folder + target
		}
		target = partName(target)
		b.related[id], b.related[path.Base(kind)] = target, target
		return b.countMemory(1, entrySize+len(id)+len(kind)+len(target))
	})
}

// visit takes an element of the main part, of the styles, or of a string. It passes over a string's phonetic guide.
func (b *workbook) visit(e element) error {
	switch e.path {
	case "/workbook/sheets/sheet": // 18.2.19
		name, hidden := e.attribute("name"), e.attribute("state") == "hidden" || e.attribute("state") == "veryHidden"
		if id := e.attribute("id"); id != "" { // a module of macros has none
			b.tabs = append(b.tabs, &worksheet{name: name, hidden: hidden, part: b.related[id], remarks: remarks{}})
		}
		return b.countMemory(1, entrySize+len(name))
	case "/workbook/calcPr": // 18.2.2
		onLoad, onSave := e.attribute("fullCalcOnLoad"), e.attribute("calcOnSave")
		b.awaitsCalculation = onLoad == "1" || onLoad == "true" || (e.attribute("calcMode") == "manual" && (onSave == "0" || onSave == "false"))
	case "/styleSheet/numFmts/numFmt": // 18.8.30
		id := e.attribute("numFmtId")
		b.formats[id] = parseFormat(e.attribute("formatCode"))
		return b.countMemory(1, entrySize+len(id))
	case "/styleSheet/cellXfs/xf": // 18.8.45
		return b.appendCounted(&b.styles, b.formats[e.attribute("numFmtId")])
	case "/sst/si/t", cellPath + "/is/t":
		b.text = string(e.text)
	case "/sst/si/r/t", cellPath + "/is/r/t":
		b.runs = append(b.runs, e.text...)
	case "/sst/si":
		return b.appendCounted(&b.strings, b.takeString())
	}
	return nil
}

func (b *workbook) appendCounted(list *[]string, s string) error {
	*list = append(*list, s)
	return b.countMemory(1, 2*cellSize+len(s)) // twice, since a list is copied as it grows
}

func (b *workbook) takeString() string {
	whole := b.text + string(b.runs)
	b.text, b.runs = "", b.runs[:0]
	return unescape(whole)
}

var escape = Pattern(`_x[[:xdigit:]]{4}_`)

// unescape decodes the likes of _x000D_ (22.9.2.19).
func unescape(s string) string {
	return escape().ReplaceAllStringFunc(s, func(escaped string) string {
		code, _ := strconv.ParseUint(escaped[2:6], 16, 16)
		return string(rune(code))
	})
}
