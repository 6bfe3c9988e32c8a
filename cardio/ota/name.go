package ota

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

// namedFile is an EF or a record, as a path of the mounted tree names it.
type namedFile struct {
	df     codec.Path
	row    codec.File
	record int // from 1; a transparent file has none

	// Some names depend on the card.
	maker       *codec.Maker // the row holds only for a card with this maker's marker
	inPhonebook bool         // the row lacks its identifier, which EF_PBR gives
}

var (
	errBadPath = errors.New("a path is like MF/ADF_HPSIM/EF_IMSI or MF/EF_DIR/001")
	// The tree's ADF_USIM_2 depends on EF_DIR, which the file manager of an ADF need not reach (TS 102 226 7.3).
	errBadADF = errors.New("an application in a path is ADF_HPSIM, ADF_USIM, ADF_ISIM, or ADF_ and its AID, which list shows")
)

// parseName reads a path of the mounted tree, without its .json.
func parseName(name string) (namedFile, error) {
	var f namedFile
	parts := strings.Split(name, "/")
	n, err := strconv.ParseUint(parts[len(parts)-1], 10, 8)
	if err == nil && n > 0 {
		f.record = int(n)
		parts = parts[:len(parts)-1]
	}
	leadsToEF := len(parts) >= 2 && parts[0] == "MF" && strings.HasPrefix(parts[len(parts)-1], "EF_")
	if !leadsToEF {
		return f, errBadPath
	}
	below := parts[1:]
	next := codec.MF
	if app, isADF := strings.CutPrefix(below[0], "ADF_"); isADF {
		aid, err := codec.ParseApplication(app)
		if err != nil {
			return f, errBadADF
		}
		next = codec.ADF(aid)
		below = below[1:]
	}
	for _, part := range below {
		found := !f.inPhonebook && f.lookUp(next, part)
		if !found {
			return f, fmt.Errorf("%s has no file of that name; %w", next, errBadPath)
		}
		next = f.df.Child(f.row.FID)
	}
	return f, nil
}

// lookUp makes f the file with a name in a DF, and reports whether any card may have one.
func (f *namedFile) lookUp(df codec.Path, name string) bool {
	f.df = df
	if path, ok := codec.Resolve(df, name); ok {
		f.row = codec.Describe(path)
		return true
	}
	for _, maker := range codec.Makers() {
		if row, ok := rowNamed(maker.Catalogue(df), name); ok {
			f.row = row
			f.maker = &maker
			return true
		}
	}
	if codec.IsPhonebook(df) {
		f.row, f.inPhonebook = codec.PhonebookKind(name)
	}
	return f.inPhonebook
}

func rowNamed(rows []codec.File, name string) (codec.File, bool) {
	for _, row := range rows {
		if row.Name == name {
			return row, true
		}
	}
	return codec.File{}, false
}

// locate returns the file's path on one card.
func (f namedFile) locate(card remoteCard) (codec.Path, error) {
	if f.maker != nil {
		marker, err := card.open(f.maker.Marker)
		if err != nil && !errors.Is(err, apdu.FileNotFound) {
			return codec.MF, err
		}
		if err != nil || marker.fcp.Structure != apdu.DF {
			return codec.MF, fmt.Errorf("only a %s has this file, and the card is not one", f.maker.Name)
		}
	}
	if !f.inPhonebook {
		return f.df.Child(f.row.FID), nil
	}
	pbr, err := card.readRecords(f.df.Child(codec.FIDPBR))
	if err != nil {
		return codec.MF, fmt.Errorf("EF_PBR: %w", err)
	}
	row, ok := rowNamed(codec.PhonebookFiles(pbr), f.row.Name)
	if !ok {
		return codec.MF, errors.New("the card's EF_PBR names no such file")
	}
	return f.df.Child(row.FID), nil
}
