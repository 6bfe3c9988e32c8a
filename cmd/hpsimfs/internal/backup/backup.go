// Package backup reads and makes backups of a card: the script of pySim-shell's
// export, the JSON of its fsdump, and the emulator's card file. Nothing in a backup is run.
package backup

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"

	"hpsimfs/cardio/emulator"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
	"hpsimfs/codec/text"
)

const (
	maxEntries     = 4096
	maxContent     = 2 << 20  // of all files together
	maxTransparent = 32 << 10 // what the offset of READ BINARY reaches (TS 102 221 11.1.3)
)

// Card is what a backup holds.
type Card struct {
	ATR []byte // nil if the backup has none
	// Files has each DF before its files. Content that the backup lacks, wholly or in part, is marked unread.
	Files []emulator.File
	// Unmarked is true of a card file of version 1, where any FF may stand for content that was never read.
	Unmarked bool
	// RefuseUnread is true of a backup by hpsimfs, whose copy gives an error for unread content, and not FF.
	RefuseUnread bool
	// TellsPINs says that the FCPs show which PINs are enabled. A card file keeps that elsewhere, and a made-up FCP only guesses.
	TellsPINs bool
	// Unselected has the names, as in the tree, of the files that the backup could not describe.
	Unselected []string
	// Notes tell the user what was skipped or filled in.
	Notes []string
}

// entry is one file as the backup has it.
type entry struct {
	name    string // pySim's path, such as MF/ADF.USIM/EF.IMSI
	ids     string // the identifiers on its directory line in a script
	id      []byte // its identifier or AID, if that stands beside the FCP
	fcp     []byte
	absent  bool // the card lacks the file
	faulty  bool // it could not be selected or read
	left    bool // the script has selected another file
	noTags  bool // a BER-TLV file is known to be empty
	data    []byte
	records map[int][]byte
}

// Load reads a backup in any form.
func Load(file []byte) (Card, error) {
	b := builder{paths: map[string]codec.Path{}, fcps: map[codec.Path]apdu.FCP{}}
	b.TellsPINs = true
	parse := b.parseScript
	file = text.Decode(file)
	if bytes.HasPrefix(bytes.TrimSpace(file), []byte("{")) {
		s, err := emulator.ParseSnapshot(file)
		if !errors.Is(err, emulator.ErrNotCardFile) {
			return Card{ATR: s.ATR, Files: s.Files, Unmarked: s.Unmarked, RefuseUnread: s.RefuseUnread}, err
		}
		parse = b.parseDump
	}
	entries, err := parse(file)
	if err != nil {
		return Card{}, err
	}
	return b.build(entries)
}

var errTooMany = fmt.Errorf("a backup has at most %d files", maxEntries)

type builder struct {
	Card

	notes Notes
	paths map[string]codec.Path // by pySim's names
	fcps  map[codec.Path]apdu.FCP
	size  int
}

// setATR takes an ATR in hex, if it is one (ISO/IEC 7816-3 8.2.1).
func (b *builder) setATR(digits string) {
	if atr, _ := text.ParseHex(digits); len(atr) >= 2 && len(atr) <= 33 {
		b.ATR = atr
	}
}

func (b *builder) build(entries []*entry) (Card, error) {
	if len(entries) == 0 {
		return Card{}, errors.New("this is neither the script of pySim-shell's export, with its comments, nor the JSON of its fsdump, nor a card file")
	}
	slices.SortStableFunc(entries, func(a, b *entry) int { return strings.Count(a.name, "/") - strings.Count(b.name, "/") })
	if slices.ContainsFunc(entries, (*entry).isOfSIM) {
		return Card{}, errors.New("this is the backup of a GSM-only SIM, which has no HPSIM or USIM and cannot do AKA")
	}
	for _, e := range entries {
		if e.absent && e.fcp == nil {
			continue // pySim looks for every file that it knows, so this is no gap
		}
		if err := b.add(e); err != nil {
			return Card{}, fmt.Errorf("%.80s: %w", e.name, err)
		}
	}
	if _, ok := b.fcps[codec.MF]; !ok {
		return Card{}, errors.New("the backup has no MF with a raw FCP; select MF in pySim-shell, and export again")
	}
	standInForRules(b.Files, &b.notes)
	b.Notes = b.notes.Lines()
	return b.Card, nil
}

// isOfSIM knows a GSM SIM's answer to SELECT, which is no template, and has the identifier at byte 5
// (TS 51.011 9.2.1). The MF tells, or EF_ICCID where the backup describes no DF.
func (e *entry) isOfSIM() bool {
	if len(e.fcp) <= 6 || e.fcp[0] != 0 {
		return false
	}
	fid := e.fcp[4:6]
	return bytes.Equal(fid, apdu.MF.Bytes()) || bytes.Equal(fid, codec.FIDICCID.Bytes())
}

// skipError says why an entry is left out, while the rest of the backup is good.
type skipError string

func (s skipError) Error() string { return string(s) }

func (e *entry) parseFCP() (apdu.FCP, error) {
	fcp, err := apdu.ParseFCP(e.fcp)
	switch {
	case e.fcp == nil && e.faulty:
		return fcp, skipError("not selected when the backup was made")
	case errors.Is(err, apdu.ErrSize):
		return fcp, fmt.Errorf("%w; the limit is 32 KiB, or 254 records of 255 bytes", err)
	case err != nil || len(e.fcp) > apdu.MaxLe:
		return fcp, skipError("no FCP of a UICC's file in the backup")
	default:
		return fcp, checkSize(fcp)
	}
}

func checkSize(fcp apdu.FCP) error {
	if fcp.Structure == apdu.Transparent && fcp.Size > maxTransparent {
		return fmt.Errorf("the file has %d bytes, which is over the limit of %d KiB", fcp.Size, maxTransparent>>10)
	}
	return nil
}

// locate returns an entry's path.
func (b *builder) locate(e *entry, fcp apdu.FCP) (path codec.Path, _ error) {
	dir, base := splitName(e.name)
	parent, hasParent := b.paths[dir]
	fid := fcp.FID
	// A card may give an FCP with another identifier than the one selected, which hpsimfs puts beside it.
	if len(e.id) == 2 && (fid == 0 || b.RefuseUnread) {
		fid = apdu.FID(e.id[0])<<8 | apdu.FID(e.id[1])
	}
	hasAID := codec.IsAID(fcp.AID) || codec.IsAID(e.id)
	isADF := fcp.Structure == apdu.DF && hasAID && strings.HasPrefix(base, "ADF")
	inDF := hasParent && b.fcps[parent].Structure == apdu.DF
	switch {
	case e.name == "MF" && fcp.Structure == apdu.DF:
		path = codec.MF
	case !inDF:
		return path, skipError("the DF above is not in the backup")
	case parent.Depth() >= codec.MaxDepth:
		return path, fmt.Errorf("the file is over the limit of %d levels deep", codec.MaxDepth)
	case isADF && codec.IsAID(fcp.AID):
		path = codec.ADF(fcp.AID)
	case isADF:
		path = codec.ADF(e.id)
	case fid == 0:
		return path, skipError("no identifier in the backup")
	default:
		path = parent.Child(fid)
	}
	b.paths[e.name] = path
	if _, seen := b.fcps[path]; seen {
		return path, skipError("a file of the same identifier came before")
	}
	return path, nil
}

// splitName cuts a path of names at its last slash.
func splitName(name string) (dir, base string) {
	slash := strings.LastIndexByte(name, '/')
	return name[:max(slash, 0)], name[slash+1:]
}

func (b *builder) add(e *entry) error {
	var path codec.Path
	fcp, err := e.parseFCP()
	if err == nil {
		path, err = b.locate(e, fcp)
	}
	if why, ok := errors.AsType[skipError](err); ok {
		b.notes.Add("skipped %s: "+string(why), e.name)
		b.Unselected = append(b.Unselected, strings.ReplaceAll(e.name, ".", "_"))
		return nil
	}
	if err != nil {
		return err
	}
	b.size += fcp.Size
	if b.size > maxContent {
		return fmt.Errorf("the files are over the limit of %d MiB", maxContent>>20)
	}
	f := emulator.File{Path: path, FCP: e.fcp, Deactivated: fcp.Deactivated}
	if err := setContent(&f, fcp, e.data, e.records); err != nil {
		return err
	}
	b.noteGaps(e, f, fcp)
	b.fcps[path] = fcp
	b.Files = append(b.Files, f)
	return nil
}

func (b *builder) noteGaps(e *entry, f emulator.File, fcp apdu.FCP) {
	if fcp.Structure != apdu.Transparent && e.data != nil {
		b.notes.Add("skipped update_binary for %s: not a transparent file", e.name)
	}
	switch {
	case !hasGaps(f), e.noTags:
	case fcp.Structure == apdu.BERTLV:
		b.notes.Add("the emulator keeps no content for BER-TLV files: %s", e.name)
	case b.RefuseUnread:
		b.notes.Add("content that the backup lacks is marked unread: %s", e.name)
	default:
		b.notes.Add("content that the backup lacks is marked unread, and filled with FF: %s", e.name)
	}
}

// setContent gives a file its data or its records. What is short is filled up, and marked unread.
func setContent(f *emulator.File, fcp apdu.FCP, data []byte, records map[int][]byte) (err error) {
	for n := range records {
		if n > fcp.Records {
			return fmt.Errorf("the backup has records beyond the %d that the FCP says", fcp.Records)
		}
	}
	if fcp.Structure == apdu.Transparent {
		f.Data, err = fill(data, fcp.Size)
		f.Unread = len(data) < fcp.Size
		return err
	}
	for n := 1; n <= fcp.Records; n++ {
		record, err := fill(records[n], fcp.RecordLength)
		if err != nil {
			return err
		}
		f.Records = append(f.Records, record)
	}
	f.Unread = fcp.Structure == apdu.BERTLV
	if fcp.Records > 0 {
		f.MarkUnread(func(n int) bool { return len(records[n]) < fcp.RecordLength })
	}
	return nil
}

// fill pads a content with FF to the size that the FCP says.
func fill(given []byte, size int) (text.Hex, error) {
	if len(given) > size {
		return nil, fmt.Errorf("the backup has %d bytes where the FCP says %d", len(given), size)
	}
	return slices.Concat(given, codec.Blank(size-len(given))), nil
}

// standInForRules gives rules to the files whose EF_ARR was not saved, as happens under DF_GSM.
// With no rules, the card would rightly refuse to read them.
func standInForRules(files []emulator.File, notes *Notes) {
	noted := map[codec.Path]bool{}
	rules, _ := codec.AdministeredRules("PIN1", "ADM1") // both are valid conditions
	byPath := map[codec.Path]emulator.File{}
	for _, f := range files {
		byPath[f.Path] = f
	}
	for i, f := range files {
		fcp, _ := apdu.ParseFCP(f.FCP) // only files with a sound FCP are kept
		places := f.Path.ARRPaths(fcp)
		nearest := slices.IndexFunc(places, func(p codec.Path) bool { return byPath[p].FCP != nil })
		hasRules := nearest >= 0 && byPath[places[nearest]].WasRead(fcp.ARRRecord)
		if fcp.ARRRecord == 0 || hasRules {
			continue
		}
		files[i].Rules = rules
		if df := f.Path.Parent(); !noted[df] {
			noted[df] = true
			notes.Add("the backup lacks the EF_ARR for files in %s; in the copy, PIN1 reads them and ADM1 updates them", df.String())
		}
	}
}
