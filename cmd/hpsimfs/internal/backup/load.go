package backup

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"hpsimfs/cardio/emulator"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
	"hpsimfs/codec/text"
)

// Load reads a backup in any form, for an emulated copy. It skips what a copy cannot hold, and the notes tell of that.
func Load(file []byte) (Card, error) { return load(file, false) }

// LoadSource reads what a card should hold: a backup, or a script that was written by hand.
// It refuses a line that would change a card, unless the files can hold that change.
func LoadSource(file []byte) (Card, error) { return load(file, true) }

// StartsLikeOne reports whether a file may be a backup, by its start alone. Load would take long to refuse a large log.
func StartsLikeOne(file io.Reader) bool {
	head, _ := io.ReadAll(io.LimitReader(text.NewReader(file), 64<<10)) // what cannot be read is no backup
	return isJSON(head) || bytes.Contains(head, []byte("# directory:"))
}

func isJSON(file []byte) bool { return bytes.HasPrefix(bytes.TrimSpace(file), []byte("{")) }

// loader makes a Card of pySim's script or dump.
type loader struct {
	Card

	isSource bool
	byLabel  map[string]*File // by pySim's paths
	steps    map[step]fileKey
}

// entry is one file as pySim describes it.
type entry struct {
	label  string // pySim's path, such as MF/ADF.USIM/EF.IMSI
	ids    string // the identifiers on its directory line in a script
	id     []byte // its identifier or AID, if that stands beside the FCP
	fcp    []byte
	absent bool // the card lacks the file
	faulty bool // it could not be selected or read
	noTags bool // a BER-TLV file is known to be empty

	records map[int][]byte // in a dump; a script gives them in commands
	skipped skipError      // why the entry gives no file
}

var errNoBackup = errors.New("this is neither the script of pySim-shell's export, with its comments, nor the JSON of its fsdump, nor a card file")

func load(file []byte, isSource bool) (Card, error) {
	l := loader{isSource: isSource, byLabel: map[string]*File{}, steps: map[step]fileKey{}}
	read := l.readScript
	file = text.Decode(file)
	if isJSON(file) {
		snapshot, err := emulator.ParseSnapshot(file)
		if err == nil {
			return fromCardFile(snapshot), nil
		}
		if !errors.Is(err, emulator.ErrNotCardFile) {
			return Card{}, err
		}
		read = l.readDump
	}
	entries, err := read(file)
	if err != nil {
		return Card{}, err
	}
	l.complete()
	if isSource {
		return l.Card, nil
	}
	if l.byLabel["MF"] == nil {
		return Card{}, errors.New("the backup has no MF with a raw FCP; select MF in pySim-shell, and export again")
	}
	for _, e := range entries {
		l.noteGaps(e)
	}
	return l.Card, nil
}

// setATR takes an ATR in hex, if it is one (ISO/IEC 7816-3 8.2.1).
func (l *loader) setATR(digits string) {
	if atr, _ := text.ParseHex(digits); len(atr) >= 2 && len(atr) <= 33 {
		l.ATR = atr
	}
}

// addAll adds a file for each entry, without its content. It sorts the entries, so that each DF comes before its files.
func (l *loader) addAll(entries []*entry) error {
	slices.SortStableFunc(entries, func(a, b *entry) int { return strings.Count(a.label, "/") - strings.Count(b.label, "/") })
	if slices.ContainsFunc(entries, (*entry).isOfSIM) {
		return errors.New("this is the backup of a GSM-only SIM, which has no HPSIM or USIM and cannot do AKA")
	}
	for _, e := range entries {
		if e.absent && e.fcp == nil {
			continue // pySim looks for every file that it knows, so this is no gap
		}
		err := l.add(e)
		if errors.As(err, &e.skipped) {
			l.addUnselected(e)
		} else if err != nil {
			return fmt.Errorf("%.80s: %w", e.label, err)
		}
	}
	return nil
}

// isOfSIM recognises a GSM SIM's answer to SELECT, which is no FCP template, and has the identifier at byte 5
// (TS 51.011 9.2.1). It looks at the MF, and at EF_ICCID since a backup may describe no DF.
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

// locate returns an entry's path, given the DF above it.
func (l *loader) locate(e *entry, fcp apdu.FCP, df *File) (codec.Path, error) {
	fid := fcp.FID
	// A card may give an FCP with another identifier than the one selected, which hpsimfs puts beside it.
	if len(e.id) == 2 && (fid == 0 || l.ByHpsimfs) {
		fid = apdu.FID(e.id[0])<<8 | apdu.FID(e.id[1])
	}
	_, base := splitName(e.label)
	isADF := fcp.Structure == apdu.DF && strings.HasPrefix(base, "ADF")
	switch {
	case e.label == "MF" && fcp.Structure == apdu.DF:
		return codec.MF, nil
	case df == nil || !df.Name.IsDF:
		return codec.MF, skipError("the DF above is not in the backup")
	case df.Name.Path.Depth() >= codec.MaxDepth:
		return codec.MF, fmt.Errorf("the file is over the limit of %d levels deep", codec.MaxDepth)
	case isADF && codec.IsAID(fcp.AID):
		return codec.ADF(fcp.AID), nil
	case isADF && codec.IsAID(e.id):
		return codec.ADF(e.id), nil
	case fid == 0:
		return codec.MF, skipError("no identifier in the backup")
	default:
		return df.Name.Path.Child(fid), nil
	}
}

// splitName cuts a path of names at its last slash.
func splitName(name string) (dir, base string) {
	slash := strings.LastIndexByte(name, '/')
	return name[:max(slash, 0)], name[slash+1:]
}

func (l *loader) add(e *entry) error {
	fcp, err := e.parseFCP()
	if err != nil {
		return err
	}
	dir, base := splitName(e.label)
	path, err := l.locate(e, fcp, l.byLabel[dir])
	if err != nil {
		return err
	}
	name := l.nameOf(path)
	l.addSteps(name, base, text.Hex(e.id).String())
	if earlier := l.index[keyOf(name)]; earlier != nil && earlier.Described {
		l.byLabel[e.label] = earlier
		return skipError("a file of the same identifier came before")
	}
	f, err := l.describe(name, fcp)
	if err != nil {
		return err
	}
	l.byLabel[e.label] = f
	f.Unread = e.faulty && l.ByHpsimfs // pySim's "bad file" may follow a DF that is whole
	for n, content := range e.records {
		if err := f.checkFit(n, content); err != nil {
			return err
		}
		if len(content) == fcp.ContentSize() || !l.isSource { // a part of a content is of use only to a copy
			f.Records[n] = Content{Raw: content}
		}
	}
	return nil
}

// addUnselected keeps the name of a skipped entry, if that is one that a card can have.
func (l *loader) addUnselected(e *entry) {
	if name, err := l.follow(codec.Name{IsDF: true}, e.label); err == nil {
		f := l.file(name)
		f.Unselected = !f.Described
		f.Unread = len(e.records) > 0
	}
}

// checkFit refuses a content that does not fit the file's FCP.
func (f *File) checkFit(record int, content []byte) error {
	switch {
	case record > f.FCP.Records:
		return fmt.Errorf("the backup has records beyond the %d that the FCP says", f.FCP.Records)
	case record == 0 && f.FCP.Structure != apdu.Transparent:
		return skipError("the file is not transparent")
	case len(content) > f.FCP.ContentSize():
		return fmt.Errorf("the backup has %d bytes where the FCP says %d", len(content), f.FCP.ContentSize())
	default:
		return nil
	}
}

func (l *loader) noteGaps(e *entry) {
	switch f := l.byLabel[e.label]; {
	case e.skipped != "":
		l.Notes.Add("skipped %s: "+string(e.skipped), e.label)
	case e.fcp == nil, e.noTags, !f.Unread:
	case f.Name.IsDF:
		l.Notes.Add("the backup may lack some files of %s", e.label)
	case f.FCP.Structure == apdu.BERTLV:
		l.Notes.Add("the emulator keeps no content for BER-TLV files: %s", e.label)
	case l.ByHpsimfs:
		l.Notes.Add("content that the backup lacks is marked unread: %s", e.label)
	default:
		l.Notes.Add("content that the backup lacks is marked unread, and filled with FF: %s", e.label)
	}
}
