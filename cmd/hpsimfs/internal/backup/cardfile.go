package backup

import (
	"bytes"
	"slices"

	"hpsimfs/cardio/emulator"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
	"hpsimfs/codec/text"
)

func fromCardFile(s emulator.Snapshot) Card {
	c := Card{ATR: s.ATR, Unmarked: s.Unmarked, ByHpsimfs: s.RefuseUnread, GuessesPINs: true, image: s.Files}
	for _, saved := range s.Files {
		fcp, _ := apdu.ParseFCP(saved.FCP) // ParseSnapshot has refused a bad one
		fcp.Deactivated = saved.Deactivated
		f, _ := c.describe(c.nameOf(saved.Path), fcp) // a card file has a limit of its own
		if fcp.Structure == apdu.Transparent && saved.WasRead(0) {
			f.Records[0] = Content{Raw: saved.Data}
		}
		for i, record := range saved.Records {
			if saved.WasRead(i + 1) {
				f.Records[i+1] = Content{Raw: record}
			}
		}
	}
	c.complete()
	return c
}

// EmulatorFiles returns the files for an emulated copy, and notes on how that differs from the original.
func (c Card) EmulatorFiles() (files []emulator.File, notes Notes) {
	if c.image != nil {
		return c.image, nil
	}
	seen := map[codec.Path]bool{}
	standIn, _ := codec.AdministeredRules("PIN1", "ADM1") // both are valid conditions
	for _, f := range c.Where(func(f *File) bool { return f.Described }) {
		saved := f.forEmulator()
		// EF_DIR may hold only the start of an AID, and the copy must answer to all of it.
		aid := f.Name.Path.AID()
		if root := c.find(f, codec.ADF(aid)); len(aid) > 0 && codec.IsAID(root.FCP.AID) && bytes.HasPrefix(root.FCP.AID, aid) {
			saved.Path = codec.MF.Follow(saved.Path.FromMF(), root.FCP.AID)
		}
		// An EF_ARR may not have been saved, as happens under DF_GSM. With no rules, the copy would rightly refuse to read its files.
		if f.FCP.ARRRecord > 0 && !c.hasARRRecord(f) {
			saved.Rules = standIn
			notes.Add("the backup lacks the EF_ARR for files in %s; in the copy, PIN1 reads them and ADM1 updates them", saved.Path.Parent().String())
		}
		if !seen[saved.Path] {
			files = append(files, saved)
		}
		seen[saved.Path] = true
	}
	return files, notes
}

func (c Card) hasARRRecord(f *File) bool {
	arr := c.arrOf(f)
	return arr != nil && (!arr.Unread || arr.Records[f.FCP.ARRRecord].Raw != nil)
}

// forEmulator fills up with FF what is lacking or short, and marks that unread.
func (f *File) forEmulator() emulator.File {
	size := f.FCP.ContentSize()
	filled := func(n int) text.Hex { return slices.Concat(f.Records[n].Raw, codec.Blank(size-len(f.Records[n].Raw))) }
	saved := emulator.File{Path: f.Name.Path, FCP: f.FCP.Raw, Deactivated: f.FCP.Deactivated}
	if f.FCP.Structure == apdu.Transparent {
		saved.Data = filled(0)
	}
	for n := range f.FCP.Records {
		saved.Records = append(saved.Records, filled(n+1))
	}
	saved.Unread = f.FCP.Structure == apdu.BERTLV
	if f.numbers() != nil {
		saved.MarkUnread(func(n int) bool { return len(f.Records[n].Raw) < size })
	}
	return saved
}

// CopyInto gives an emulated card's settings these files and this ATR, and returns the notes of [Card.EmulatorFiles].
func (c Card) CopyInto(s *emulator.Settings) (notes Notes) {
	s.Files, notes = c.EmulatorFiles()
	s.RefuseUnread = c.ByHpsimfs
	if c.ATR != nil {
		s.ATR = c.ATR
	}
	return notes
}
