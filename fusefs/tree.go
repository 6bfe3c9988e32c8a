package fusefs

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"hpsimfs/cardio"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

const jsonSuffix = ".json"

// entry is what a path of names stands for on the card that is there now.
type entry struct {
	path      codec.Path
	structure apdu.Structure
	record    int
	json      bool
}

func (e entry) isDir() bool {
	return e.structure == apdu.DF || e.structure.HasRecords() && e.record == 0
}

func (e entry) String() string {
	name := e.path.String()
	if e.record > 0 {
		name += "/" + recordName(e.record)
	}
	if e.json {
		name += jsonSuffix
	}
	return name
}

func recordName(n int) string { return fmt.Sprintf("%03d", n) }

var errNoEntry = cardio.NotFound.Errorf("the card has no such file")

// resolve follows a path such as MF/ADF_HPSIM/EF_IMSI.json.
func resolve(c *cardio.Card, path string) (e entry, err error) {
	names := strings.Split(path, "/")
	if names[0] != "MF" {
		return e, errNoEntry
	}
	e.structure = apdu.DF
	for _, name := range names[1:] {
		if e, err = e.child(c, name); err != nil {
			break
		}
	}
	return e, err
}

func (e entry) child(c *cardio.Card, name string) (child entry, err error) {
	name, isJSON := strings.CutSuffix(name, jsonSuffix)
	switch {
	case !e.isDir():
		err = errNoEntry
	case e.structure.HasRecords():
		child, err = e.recordNamed(c, name)
	case e.path == codec.MF && strings.HasPrefix(name, "ADF_"):
		child, err = applicationNamed(c, name)
	default:
		child, err = e.fileNamed(c, name)
	}
	if child.json = isJSON; err == nil && isJSON && !child.hasSibling() {
		return child, errNoEntry
	}
	return child, err
}

func (e entry) hasSibling() bool { return !e.isDir() && codec.Describe(e.path).Codec != nil }

func (e entry) recordNamed(c *cardio.Card, name string) (entry, error) {
	fcp, err := c.FCP(e.path)
	if e.record, _ = strconv.Atoi(name); err == nil && (e.record < 1 || e.record > fcp.Records || name != recordName(e.record)) {
		return e, errNoEntry
	}
	return e, err
}

func applicationNamed(c *cardio.Card, name string) (entry, error) {
	if app := c.Application(); app.Name == name {
		return entry{path: app.Path, structure: apdu.DF}, nil
	}
	for app := range c.Applications() {
		if app.Name == name {
			return entry{path: app.Path, structure: apdu.DF}, nil
		}
	}
	return entry{}, errNoEntry
}

func (e entry) fileNamed(c *cardio.Card, name string) (entry, error) {
	path, ok := codec.Resolve(e.path, name)
	if !ok {
		return entry{}, errNoEntry
	}
	fcp, err := c.FCP(path)
	if err == nil && (fcp.Structure == apdu.DF) != strings.HasPrefix(name, "DF_") {
		return entry{}, errNoEntry
	}
	return entry{path: path, structure: fcp.Structure}, err
}

// listed is a line of a listing.
type listed struct {
	name  string
	isDir bool
}

func (e entry) appendTo(list []listed, name string) []listed {
	if list = append(list, listed{name, e.isDir()}); e.hasSibling() {
		list = append(list, listed{name + jsonSuffix, false})
	}
	return list
}

// list asks the card for each file that the directory may hold, since a UICC cannot list its files.
func (e entry) list(c *cardio.Card, scan bool) (list []listed, _ error) {
	fcp, err := c.FCP(e.path)
	if e.path.IsADF() && errors.Is(err, cardio.NotFound) {
		return nil, nil // EF_DIR names an application that the card lacks
	} else if err != nil {
		return nil, err
	}
	for e.record = 1; e.record <= fcp.Records; e.record++ {
		list = e.appendTo(list, recordName(e.record))
	}
	if e.structure != apdu.DF {
		return list, nil
	}
	for _, file := range candidates(e.path, scan) {
		fcp, err := c.FCP(e.path.Child(file.FID))
		child := entry{path: e.path.Child(file.FID), structure: fcp.Structure}
		name := cmp.Or(file.Name, codec.NameByFID(file.FID, fcp.Structure == apdu.DF))
		if (fcp.Structure == apdu.DF) != strings.HasPrefix(name, "DF_") && err == nil {
			name = codec.NameByFID(file.FID, fcp.Structure == apdu.DF) // it is not what the catalogue means
		}
		switch {
		case err == nil:
			list = child.appendTo(list, name)
		case !errors.Is(err, cardio.NotFound):
			list = append(list, listed{name, false}) // so that the fault shows at this file, and at no other
		}
	}
	if e.path == codec.MF {
		for app := range c.Applications() {
			list = append(list, listed{app.Name, true})
		}
	}
	return list, nil
}

func candidates(df codec.Path, scan bool) []codec.File {
	files := slices.Clone(codec.Catalogue(df))
	if scan && df.Depth() < codec.MaxDepth {
		for _, fid := range codec.IssuerFIDs(df) {
			files = append(files, codec.File{FID: fid})
		}
	}
	return files
}

// content returns what reading the entry gives.
func (e entry) content(c *cardio.Card) ([]byte, error) {
	raw, err := c.Read(e.path, e.record)
	if err != nil || !e.json {
		return raw, err
	}
	return codec.Describe(e.path).Codec.JSON(raw, c.Context(e.path)), nil
}
