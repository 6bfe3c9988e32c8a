// Package restore makes a card hold what a backup or a copy of its tree holds. It
// first compares all and makes a [Plan], and writes only if nothing stands in the way.
package restore

import (
	"bytes"
	"path"
	"slices"
	"strings"

	"hpsimfs/cardio"
	"hpsimfs/cardio/emulator"
	"hpsimfs/cardio/tree"
	"hpsimfs/cmd/hpsimfs/internal/backup"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

// Source is what a card should hold.
type Source struct {
	Files []File
	// Unread names the files whose content the source lacks, wholly or in part.
	Unread []string
	// Facts has every DF and EF that the source has, by name, whether or not it has the content.
	Facts map[string]Facts
	// Unselected names the files of which a backup knows nothing, since they could not be selected.
	Unselected []string
	// IsListing says that the source is a card or its mount, which shows only the files that hpsimfs asks for.
	IsListing bool
}

// File is one EF of a source.
type File struct {
	// Name is the file's path in the tree, such as MF/ADF_USIM/EF_IMSI.
	Name string
	// Records has the records that the source gives. Record 0 is the content of a transparent file.
	Records map[int]Content

	// A backup knows a file by its identifiers, and knows its shape.
	backedUp *backedUp
}

type backedUp struct {
	path codec.Path
	fcp  apdu.FCP
	// ordinal is the place of the file's application among those of its kind, from 0.
	ordinal int
	// secret says that the file held keys on the backup's card, whatever it is on another.
	secret bool
}

// Content is a record in either form, or in both. Nil stands for a form that is not given.
type Content struct{ Raw, JSON []byte }

// FromBackup returns the contents of a backup that were read from its card.
func FromBackup(card backup.Card) Source {
	s := Source{Facts: map[string]Facts{}, Unselected: card.Unselected}
	var applications []codec.Path
	names := namesIn(card)
	byPath := map[codec.Path]emulator.File{}
	for _, f := range card.Files {
		byPath[f.Path] = f
	}
	for _, f := range card.Files {
		if f.Path.IsADF() {
			applications = append(applications, f.Path)
		}
		fcp, _ := apdu.ParseFCP(f.FCP) // Load has refused a bad one
		contents := map[int][]byte{}
		if fcp.Structure == apdu.Transparent {
			contents[0] = f.Data
		}
		for i, record := range f.Records {
			contents[i+1] = record
		}
		ordinal := slices.Index(ofKind(applications, f.Path), f.Path.Root())
		file := File{Name: names.of(f.Path, ordinal), Records: map[int]Content{}}
		facts := factsInBackup(f, byPath)
		if card.TellsPINs {
			facts.PINIsOn = pinIsOn(fcp)
		}
		s.Facts[file.Name] = facts
		for n, content := range contents {
			if f.WasRead(n) {
				file.Records[n] = Content{Raw: append([]byte{}, content...)}
			}
		}
		if len(file.Records) < len(contents) || fcp.Structure == apdu.BERTLV {
			s.Unread = append(s.Unread, file.Name)
		}
		if len(file.Records) > 0 {
			file.backedUp = &backedUp{path: f.Path, fcp: fcp, ordinal: ordinal, secret: names[f.Path].Secret}
			s.Files = append(s.Files, file)
		}
	}
	return s
}

// ofKind returns the applications of the same kind as that of a path.
func ofKind(applications []codec.Path, p codec.Path) []codec.Path {
	kind := codec.DirectoryName(p.AID())
	return slices.DeleteFunc(slices.Clone(applications), func(adf codec.Path) bool { return codec.DirectoryName(adf.AID()) != kind })
}

// locate finds a source's file on a card.
func (f File) locate(c *cardio.Card) (codec.Path, error) {
	if f.backedUp == nil {
		e, err := tree.Resolve(c, f.Name)
		return e.Path, err
	}
	p := f.backedUp.path
	if p.Root() == codec.MF {
		return p, nil
	}
	adf, err := f.backedUp.application(c)
	return adf.Follow(bytes.TrimPrefix(p.FromMF(), apdu.CurrentADF.Bytes()), nil), err
}

// application finds a backup's application on a card. Another card of the same sort may end its AID differently.
func (b *backedUp) application(c *cardio.Card) (codec.Path, error) {
	var applications []codec.Path
	for app, err := range c.Directory() {
		if err != nil {
			return codec.Path{}, err
		}
		if bytes.HasPrefix(b.path.AID(), app.Path.AID()) {
			return app.Path, nil
		}
		applications = append(applications, app.Path)
	}
	alike := ofKind(applications, b.path)
	if b.ordinal >= len(alike) {
		return codec.Path{}, cardio.NotFound.Errorf("the card lacks the application")
	}
	return alike[b.ordinal], nil
}

// Holds reports whether the source has an EF in any DF, with or without its content. In an ISIM, only its name counts.
func (s Source) Holds(fid apdu.FID, name string) bool {
	isIt := func(file string) bool { return isEF(file, fid, name) }
	return slices.ContainsFunc(s.Unread, isIt) || slices.ContainsFunc(s.Files, func(f File) bool { return isIt(f.Name) })
}

func isEF(file string, fid apdu.FID, name string) bool {
	byFID := strings.EqualFold(path.Base(file), codec.NameByFID(fid, false))
	return path.Base(file) == name || byFID && !strings.HasPrefix(file, "MF/ADF_ISIM")
}

// IMSIs returns those that the source has.
func (s Source) IMSIs() (imsis []string) {
	const size = 9 // TS 31.102 4.2.2
	decoder := codec.Describe(codec.ADF(codec.USIM.Prefix()).Child(codec.FIDIMSI)).Codec
	for _, f := range s.Files {
		if !isEF(f.Name, codec.FIDIMSI, "EF_IMSI") {
			continue
		}
		record := f.Records[0]
		content, _ := record.wanted(codec.Blank(size), decoder, record.ownContext()) // a faulty one has no IMSI
		if imsi, err := codec.DecodeIMSI(content); err == nil {
			imsis = append(imsis, imsi)
		}
	}
	return imsis
}
