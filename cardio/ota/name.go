package ota

import (
	"errors"
	"fmt"
	"slices"

	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

// parseEF reads the mounted tree's name for an EF or a record.
func parseEF(path string) (codec.Name, error) {
	name, err := codec.ParseName(path)
	switch {
	case err != nil:
		return name, err
	case name.IsDF:
		return name, errors.New("the path must name an EF or a record, like MF/ADF_HPSIM/EF_IMSI or MF/EF_DIR/001")
	// The tree's ADF_USIM_2 depends on EF_DIR, which the file manager of an ADF need not reach (TS 102 226 7.3).
	case name.Ordinal > 0:
		return name, errors.New("an application in a path must be ADF_HPSIM, ADF_USIM, ADF_ISIM, or ADF_ and its AID, which list shows")
	default:
		return name, nil
	}
}

// locate returns a file's path on one card, since a maker's names and those of a phone book depend on the card.
func locate(card remoteCard, name codec.Name) (codec.Path, error) {
	df := name.Path.Parent()
	hasName := func(row codec.File) bool { return row.Name == name.Row.Name }
	for _, maker := range codec.Makers() {
		if !slices.ContainsFunc(maker.Catalogue(df), hasName) {
			continue
		}
		marker, err := card.open(maker.Marker)
		if err != nil && !errors.Is(err, apdu.FileNotFound) {
			return codec.MF, err
		}
		if err != nil || marker.fcp.Structure != apdu.DF {
			return codec.MF, fmt.Errorf("only a %s has this file, and the card is not one", maker.Name)
		}
	}
	if namedByPBR := name.Row.Name != "" && name.Row.FID == 0; !namedByPBR {
		return name.Path, nil
	}
	pbr, err := card.readRecords(df.Child(codec.FIDPBR))
	if err != nil {
		return codec.MF, fmt.Errorf("EF_PBR: %w", err)
	}
	rows := codec.PhonebookFiles(pbr)
	i := slices.IndexFunc(rows, hasName)
	if i < 0 {
		return codec.MF, errors.New("the card's EF_PBR names no such file")
	}
	return df.Child(rows[i].FID), nil
}
