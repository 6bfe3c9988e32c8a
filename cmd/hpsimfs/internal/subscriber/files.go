package subscriber

import (
	"errors"
	"iter"
	"path"
	"slices"
	"strings"

	"hpsimfs/cardio"
	"hpsimfs/cmd/hpsimfs/internal/inspect"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

// The services of EF_UST that say which other files count (TS 31.102 4.2.8).
const (
	ServiceEHPLMN     = 71  // a phone reads EF_EHPLMN
	ServiceSUCI       = 124 // the IMSI is concealed
	ServiceSUCIByUSIM = 125 // the card conceals it, and not the phone
)

// The files for SUCI, below a USIM.
const (
	SUCIKeysOfPhone  = "DF_5GS/EF_SUCI_Calc_Info"
	SUCIKeysOfCard   = "DF_SAIP/EF_SUCI_Calc_Info"
	RoutingIndicator = "DF_5GS/EF_Routing_Indicator"
)

// IsUnrouted reports whether EF_Routing_Indicator lacks the first digit, which it must have (TS 31.102 4.4.11.11).
func IsUnrouted(content []byte) bool { return len(content) == 0 || content[0]&0x0F == 0x0F }

// Below returns the path of a file that the catalogue names below a DF, such as DF_5GS/EF_SUCI_Calc_Info.
// For a name that it lacks there, that is the MF.
func Below(df codec.Path, names string) codec.Path {
	for name := range strings.SplitSeq(names, "/") {
		df, _ = codec.Resolve(df, name)
	}
	return df
}

// File is a DF or an EF of a card.
type File struct {
	Name string // in the tree
	Path codec.Path
	// FCP is that of an EF which [Layout.Files] has found, unless the EF could not be selected for being deactivated.
	FCP apdu.FCP
}

// Child returns a file that the catalogue names in a DF, whether or not the card has it.
func (f File) Child(name string) (_ File, named bool) {
	p, named := codec.Resolve(f.Path, name)
	return File{Name: f.Name + "/" + name, Path: p}, named
}

// Table returns the table with a file's service, if the catalogue has such a table in the file's DF.
func (f File) Table(service Service) (_ File, hasService bool) {
	return File{Name: path.Dir(f.Name), Path: f.Path.Parent()}.Child(service.Table)
}

// FirstRecord returns 1 for a file of records, and 0 for a transparent one, as [cardio.Card.Read] takes them.
func (f File) FirstRecord() int { return min(1, f.FCP.Records) }

// IsSwitchedOff reports whether the error of a read only says that the card has GSM switched off:
// DF_GSM or DF_TELECOM is deactivated, so no phone reads the copy of a subscriber's file that lies there.
func (f File) IsSwitchedOff(card inspect.Card, err error) bool {
	if !errors.Is(err, cardio.Deactivated) || f.Path.Root() != codec.MF {
		return false
	}
	df, err := card.FCP(f.Path.Parent())
	return err == nil && df.Deactivated
}

// Layout is where one card may keep a subscriber's files.
type Layout struct {
	// Applications has those that authenticate: the one in use, and every HPSIM, USIM and ISIM.
	Applications []File
	// dfs has the applications, a USIM's DFs for GSM and 5G (TS 31.102 4.4.3, 4.4.11),
	// and the DFs in which GSM keeps its copies of a subscriber's files (TS 51.011 10.3, 10.5).
	dfs []File
}

// LayoutOf finds a card's applications. With an error it returns what it has found so far.
func LayoutOf(card inspect.Card) (Layout, error) {
	applications, err := applicationsOf(card)
	l := Layout{Applications: applications, dfs: slices.Clone(applications)}
	for _, parent := range append(slices.Clone(applications), File{Name: "MF", Path: codec.MF}) {
		for _, name := range []string{"DF_GSM-ACCESS", "DF_5GS", "DF_GSM", "DF_TELECOM"} {
			if df, named := parent.Child(name); named {
				l.dfs = append(l.dfs, df)
			}
		}
	}
	return l, err
}

func applicationsOf(card inspect.Card) (applications []File, _ error) {
	for app, err := range card.Directory() {
		if err != nil {
			return applications, err
		}
		if codec.KindOf(app.Path.AID()) == "" && app != card.Application() {
			continue
		}
		_, err := card.FCP(app.Path)
		if errors.Is(err, cardio.NotFound) {
			continue // EF_DIR names an application that the card lacks
		}
		if err != nil {
			return applications, err
		}
		applications = append(applications, File{Name: "MF/" + app.Name, Path: app.Path})
	}
	return applications, nil
}

// sizeWithMNC is that of an EF_AD which has a byte for the length of the MNC. An old one has none (TS 31.102 4.2.18).
const sizeWithMNC = 4

// Files yields each of the card's EFs of one name, with any error in selecting it. The EF is still
// selected when it is yielded, which saves a SELECT. A deactivated file is no error until it is read.
// An EF_AD counts only if it can hold the length of the MNC, and that of an ISIM cannot.
func (l Layout) Files(card inspect.Card, name string) iter.Seq2[File, error] {
	return func(yield func(File, error) bool) {
		for _, df := range l.dfs {
			f, named := df.Child(name)
			if !named || name == "EF_AD" && codec.KindOf(df.Path.AID()) == codec.ISIM {
				continue
			}
			card.Expect(f.Path) // a false "not found" would leave the last subscriber's value in the file
			var err error
			f.FCP, err = card.FCP(f.Path)
			if errors.Is(err, cardio.NotFound) || name == "EF_AD" && err == nil && f.FCP.Size < sizeWithMNC {
				continue
			}
			if errors.Is(err, cardio.Deactivated) {
				err = nil
			}
			if !yield(f, err) {
				return
			}
		}
	}
}
