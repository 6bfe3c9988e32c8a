package codec

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// Name is a name of the mounted tree, such as MF/ADF_USIM/EF_SMSP/001.json, taken apart.
type Name struct {
	// Path is as much as the name tells without a card. ADF_USIM gives only the start of
	// an AID, and a file that EF_PBR names, such as EF_ADN, has the identifier 0.
	Path Path
	// Ordinal counts the earlier applications of the same kind, so it is 1 in ADF_USIM_2.
	Ordinal int
	// ByAID says that the name gives the application by its AID, and not by its kind.
	ByAID bool
	// Row is the file's row in the catalogue, a maker's or a phone book's. It has no name if the file goes by its identifier.
	Row  File
	IsDF bool

	Record int // 0 for a whole file
	JSON   bool
	// Loose says that the application, the record or .json was not spelled as a listing spells it, as in ADF_usim/EF_SMS/1.JSON.
	Loose bool
}

const jsonSuffix = ".json"

var errNotAName = errors.New("this is no name in a card's tree, as MF/ADF_USIM/EF_IMSI.json and MF/EF_DIR/001 are")

// ParseName takes apart a name that some card may have. [Name.String] is its reverse.
// For a name in the wrong DF, or in the wrong case, the error tells the right one.
func ParseName(name string) (Name, error) {
	steps := strings.Split(name, "/")
	last := steps[len(steps)-1]
	isJSON := strings.HasSuffix(strings.ToLower(last), jsonSuffix)
	if isJSON {
		steps[len(steps)-1] = last[:len(last)-len(jsonSuffix)]
	}
	if steps[0] != "MF" {
		return Name{}, errNotAName
	}
	n := Name{IsDF: true}
	for _, step := range steps[1:] {
		child, err := n.Child(step)
		if err != nil {
			return Name{}, err
		}
		child.Loose = child.Loose || n.Loose
		n = child
	}
	n.JSON = isJSON
	n.Loose = n.Loose || isJSON && !strings.HasSuffix(last, jsonSuffix)
	return n, nil
}

// Child returns what one step of a name, such as EF_IMSI or 001, stands for below n.
func (n Name) Child(step string) (Name, error) {
	prefix, rest, _ := strings.Cut(step, "_")
	record, err := strconv.ParseUint(step, 10, 8)
	switch {
	case !n.IsDF && n.Record == 0 && err == nil && record > 0:
		n.Record = int(record)
		n.Loose = len(step) != len("001")
		return n, nil
	case !n.IsDF, strings.Contains(step, "."), !slices.Contains([]string{"ADF", "DF", "EF"}, prefix):
		return Name{}, errNotAName
	case prefix == "ADF" && n.Path == MF:
		return parseADF(rest)
	}
	row, found := rowNamed(n.Path, step)
	if !found {
		return Name{}, unknownNameError{n, step}
	}
	return Name{Path: n.Path.Child(row.FID), Ordinal: n.Ordinal, ByAID: n.ByAID, Row: row, IsDF: prefix == "DF"}, nil
}

// rowNamed finds a name in a DF, among those of the standards, the makers and a phone book.
func rowNamed(df Path, name string) (_ File, found bool) {
	if path, found := Resolve(df, name); found {
		return Describe(path), true
	}
	for _, row := range makersRows(df) {
		if row.Name == name {
			return row, true
		}
	}
	row, found := PhonebookKind(name)
	return row, found && IsPhonebook(df)
}

// parseADF reads what follows ADF_, such as USIM, USIM_2 or an AID.
func parseADF(application string) (Name, error) {
	kindOrAID, digits, isNumbered := strings.Cut(application, "_")
	aid, err := ParseApplication(kindOrAID)
	number, _ := strconv.Atoi(digits) // what is no number gives 0
	if err != nil || isNumbered && number < 2 {
		return Name{}, fmt.Errorf("ADF_%.40s is not a known name; an application is ADF_HPSIM, ADF_USIM, ADF_ISIM, or ADF_ and its AID", application)
	}
	n := Name{Path: ADF(aid), Ordinal: max(0, number-1), ByAID: !bytes.Equal(aid, KindOf(aid).Prefix()), IsDF: true}
	n.Loose = n.Base() != "ADF_"+application
	return n, nil
}

// makersRows returns the files that any maker names in a DF.
func makersRows(df Path) (rows []File) {
	for _, maker := range makers {
		rows = append(rows, maker.Catalogue(df)...)
	}
	return rows
}

// OnAnyCard gives a file that goes by its identifier the row that some maker has for it.
func (n Name) OnAnyCard() Name {
	if n.Row.Name != "" || n.Path.Depth() == 0 {
		return n
	}
	n.Row = Describe(n.Path)
	for _, row := range makersRows(n.Path.Parent()) {
		if row.FID == n.Path.FID() {
			n.Row = row
		}
	}
	return n
}

// Parent returns the DF that holds the file. That of the MF is the MF.
func (n Name) Parent() Name {
	if n.Path.Depth() == 0 {
		return Name{IsDF: true}
	}
	return Name{Path: n.Path.Parent(), Ordinal: n.Ordinal, ByAID: n.ByAID, Row: Describe(n.Path.Parent()), IsDF: true}
}

// Base returns the file's name within its DF, such as EF_SMSP.
func (n Name) Base() string {
	switch {
	case n.Path == MF:
		return "MF"
	case n.Path.IsADF() && n.Ordinal > 0:
		return fmt.Sprintf("%s_%d", Name{Path: n.Path, ByAID: n.ByAID}.Base(), 1+n.Ordinal)
	case n.Path.IsADF() && n.ByAID:
		return fmt.Sprintf("ADF_%X", n.Path.AID())
	case n.Path.IsADF():
		return DirectoryName(n.Path.AID())
	case strings.HasPrefix(n.Row.Name, "DF_") != n.IsDF: // a DF where the catalogue has an EF, or the reverse
		return NameByFID(n.Path.FID(), n.IsDF)
	default:
		return cmp.Or(n.Row.Name, NameByFID(n.Path.FID(), n.IsDF))
	}
}

// String returns the name as a listing has it.
func (n Name) String() string {
	return n.spell(func(file Name) Name { return file.Parent().OnAnyCard() })
}

// spell is String, given how to find the DF that holds a file.
func (n Name) spell(parent func(Name) Name) string {
	name := n.Base()
	if n.Path != MF {
		name = parent(n).spell(parent) + "/" + name
	}
	if n.Record > 0 {
		name += fmt.Sprintf("/%03d", n.Record)
	}
	if n.JSON {
		name += jsonSuffix
	}
	return name
}

// unknownNameError is a name that no card has in a DF. Only Error searches the catalogue, since a mount is asked for many such names.
type unknownNameError struct {
	df   Name
	step string
}

func (e unknownNameError) Error() string {
	var inApplication, anywhere []string
	for _, file := range filesNamed(e.step) {
		if catalogueKey(file.Path.Parent()) == catalogueKey(e.df.Path) {
			return fmt.Sprintf("%s is spelled %s", e.step, file.Base())
		}
		if e.df.Path.inApplication() && rootKey(file.Path) == rootKey(e.df.Path) {
			file.Ordinal = e.df.Ordinal
			inApplication = append(inApplication, file.String())
		}
		anywhere = append(anywhere, file.String())
	}
	if inApplication != nil {
		anywhere = inApplication
	}
	if anywhere == nil {
		return fmt.Sprintf("%.40s is not a known name; correct it, or use an identifier, as in EF_6F46", e.step)
	}
	return fmt.Sprintf("no card has %s in %s; it is %s", e.step, e.df, strings.Join(anywhere, " or "))
}

// filesNamed returns every file of a name, in any case, that some card may have.
func filesNamed(name string) (files []Name) {
	dfs := []Path{ADF(HPSIM.Prefix()), ADF(USIM.Prefix()), ADF(ISIM.Prefix()), MF}
	for i := 0; i < len(dfs); i++ { // the list grows as DFs are found
		rows := slices.Concat(Catalogue(dfs[i]), makersRows(dfs[i]))
		if row, found := PhonebookKind(strings.ToUpper(name)); found && IsPhonebook(dfs[i]) {
			rows = append(rows, row)
		}
		for _, row := range rows {
			file := Name{Path: dfs[i].Child(row.FID), Row: row, IsDF: strings.HasPrefix(row.Name, "DF_")}
			if file.IsDF {
				dfs = append(dfs, file.Path)
			}
			if strings.EqualFold(name, row.Name) || name != "" && strings.EqualFold(name, row.alias) {
				files = append(files, file)
			}
		}
	}
	return files
}

// IsFileName reports whether a name, in any case, is one that an EF or a DF has in some DF of some card.
func IsFileName(name string) bool {
	_, byFID := fidInName(strings.ToUpper(name))
	return byFID || filesNamed(name) != nil
}
