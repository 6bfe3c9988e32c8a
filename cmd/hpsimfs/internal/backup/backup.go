// Package backup reads the backups that pySim-shell makes of a card: the script
// of its export command, and the JSON of fsdump. Nothing in a backup is run.
package backup

import (
	"bytes"
	"cmp"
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
	maxEntries = 4096
	maxContent = 2 << 20 // of all files together
	maxNotes   = 200
)

// Card is what a backup holds.
type Card struct {
	ATR   []byte // nil if the backup has none
	Files []emulator.File
	// Notes tell the user what was skipped or filled in.
	Notes []string
}

// entry is one file as the backup has it.
type entry struct {
	name    string // pySim's path, such as MF/ADF.USIM/EF.IMSI
	id      []byte // its identifier or AID, if that stands beside the FCP
	fcp     []byte
	absent  bool   // the card lacks the file
	fault   string // why pySim could not read it
	left    bool   // the script has selected another file
	data    []byte
	records map[int][]byte
}

// Parse reads a backup in either form.
func Parse(file []byte) (Card, error) {
	b := builder{paths: map[string]codec.Path{}, fcps: map[codec.Path]apdu.FCP{}}
	parse := b.parseScript
	file = text.Decode(file)
	if bytes.HasPrefix(bytes.TrimSpace(file), []byte("{")) {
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

	paths map[string]codec.Path // by pySim's names
	fcps  map[codec.Path]apdu.FCP
	size  int
}

func (b *builder) note(format string, args ...any) {
	if len(b.Notes) < maxNotes {
		b.Notes = append(b.Notes, fmt.Sprintf(format, args...))
	} else if len(b.Notes) == maxNotes {
		b.Notes = append(b.Notes, "more was skipped than is listed")
	}
}

func (b *builder) build(entries []*entry) (Card, error) {
	if len(entries) == 0 {
		return Card{}, errors.New("this is neither the script of pySim-shell's export, with its comments, nor the JSON of its fsdump")
	}
	slices.SortStableFunc(entries, func(a, b *entry) int { return strings.Count(a.name, "/") - strings.Count(b.name, "/") })
	if isMFOfSIM(entries[0].fcp) {
		return Card{}, errors.New("this is the backup of a GSM-only SIM, which has no HPSIM or USIM and cannot do AKA")
	}
	absent := 0
	for _, e := range entries {
		if e.absent && e.fcp == nil {
			absent++
			continue
		}
		if err := b.add(e); err != nil {
			return Card{}, fmt.Errorf("%.80s: %w", e.name, err)
		}
	}
	if _, ok := b.fcps[codec.MF]; !ok {
		return Card{}, errors.New("the backup has no MF with a raw FCP; select MF in pySim-shell, and export again")
	}
	if absent > 0 {
		b.note("skipped files that pySim looked for and the card does not have: %d", absent)
	}
	b.standInForRules()
	return b.Card, nil
}

// isMFOfSIM knows a GSM SIM's answer to SELECT, which is no template, and has the identifier at byte 5 (TS 51.011 9.2.1).
func isMFOfSIM(response []byte) bool {
	return len(response) > 6 && response[0] == 0 && bytes.Equal(response[4:6], apdu.MF.Bytes())
}

// locate returns an entry's path and FCP, or why it must be skipped.
func (b *builder) locate(e *entry) (path codec.Path, fcp apdu.FCP, err error) {
	if e.fcp == nil {
		return path, fcp, errors.New(cmp.Or(e.fault, "the backup has no raw FCP for it"))
	}
	if len(e.fcp) > apdu.MaxLe {
		return path, fcp, errors.New("its FCP is too long for one response")
	}
	fcp, err = apdu.ParseFCP(e.fcp)
	if err != nil {
		return path, fcp, fmt.Errorf("it is no file of a UICC: %w", err)
	}
	slash := strings.LastIndexByte(e.name, '/')
	parent, hasParent := b.paths[e.name[:max(slash, 0)]]
	fid := fcp.FID
	if fid == 0 && len(e.id) == 2 {
		fid = apdu.FID(e.id[0])<<8 | apdu.FID(e.id[1])
	}
	hasAID := codec.IsAID(fcp.AID) || codec.IsAID(e.id)
	isADF := fcp.Structure == apdu.DF && hasAID && strings.HasPrefix(e.name[slash+1:], "ADF")
	inDF := hasParent && b.fcps[parent].Structure == apdu.DF
	switch {
	case e.name == "MF" && fcp.Structure == apdu.DF:
		path = codec.MF
	case !inDF || parent.Depth() >= codec.MaxDepth:
		return path, fcp, errors.New("its DF is not in the backup")
	case isADF && codec.IsAID(fcp.AID):
		path = codec.ADF(fcp.AID)
	case isADF:
		path = codec.ADF(e.id)
	case fid == 0:
		return path, fcp, errors.New("it has no identifier")
	default:
		path = parent.Child(fid)
	}
	if _, seen := b.fcps[path]; seen {
		b.paths[e.name] = path
		return path, fcp, errors.New("a file of the same identifier came before it")
	}
	return path, fcp, nil
}

func (b *builder) add(e *entry) error {
	path, fcp, skip := b.locate(e)
	if skip != nil {
		b.note("skipped %.80s: %.160v", e.name, skip)
		return nil
	}
	b.size += fcp.Size
	if b.size > maxContent {
		return fmt.Errorf("the files are over the limit of %d MiB", maxContent>>20)
	}
	f := emulator.File{Path: path, FCP: e.fcp, Deactivated: fcp.Deactivated}
	missing, err := e.copyContent(&f, fcp)
	if err != nil {
		return err
	}
	if fcp.Structure != apdu.Transparent && e.data != nil {
		b.note("skipped the content of %.80s: it is not a transparent file", e.name)
	}
	if missing > 0 {
		b.note("filled %d bytes of %.80s with FF: %.160s", missing, e.name, cmp.Or(e.fault, "the backup lacks them"))
	} else if fcp.Structure == apdu.BERTLV {
		b.note("skipped the content of %.80s: the emulator has no commands for BER-TLV files", e.name)
	}
	b.paths[e.name] = path
	b.fcps[path] = fcp
	b.Files = append(b.Files, f)
	return nil
}

// copyContent gives a file the entry's data or records, and returns how many bytes had to be filled in.
func (e *entry) copyContent(f *emulator.File, fcp apdu.FCP) (missing int, err error) {
	if fcp.Structure == apdu.Transparent {
		f.Data, err = fill(e.data, fcp.Size)
		if err != nil {
			return 0, err
		}
		missing += fcp.Size - len(e.data)
	}
	for n := 1; n <= fcp.Records; n++ {
		record, err := fill(e.records[n], fcp.RecordLength)
		if err != nil {
			return 0, err
		}
		f.Records = append(f.Records, record)
		missing += fcp.RecordLength - len(e.records[n])
	}
	for n := range e.records {
		if n > fcp.Records {
			return 0, fmt.Errorf("the backup has records beyond the %d that the FCP says", fcp.Records)
		}
	}
	return missing, nil
}

// fill pads a content with FF to the size that the FCP says.
func fill(given []byte, size int) (text.Hex, error) {
	if len(given) > size {
		return nil, fmt.Errorf("the backup has %d bytes where the FCP says %d", len(given), size)
	}
	return slices.Concat(given, codec.Blank(size-len(given))), nil
}

// standInForRules gives rules to the files whose EF_ARR pySim did not save, as
// happens under DF_GSM. With no rules, the card would rightly refuse to read them.
func (b *builder) standInForRules() {
	rules, _ := codec.AdministeredRules("PIN1", "ADM1") // both are valid conditions
	count := map[codec.Path]int{}
	var dfs []codec.Path
	for i, f := range b.Files {
		fcp := b.fcps[f.Path]
		hasARR := slices.ContainsFunc(f.Path.ARRPaths(fcp), func(p codec.Path) bool { return b.fcps[p].Raw != nil })
		if fcp.ARRRecord == 0 || hasARR {
			continue
		}
		b.Files[i].Rules = rules
		df := f.Path.Parent()
		if count[df] == 0 {
			dfs = append(dfs, df)
		}
		count[df]++
	}
	for _, df := range dfs {
		b.note("the backup lacks the EF_ARR for %d files in %s; PIN1 reads them, and ADM1 updates them", count[df], df)
	}
}
