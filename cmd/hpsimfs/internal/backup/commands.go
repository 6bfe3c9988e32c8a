package backup

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
	"hpsimfs/codec/text"
)

// The verbs of pySim-shell that give no content, and are no reason to refuse a script.
var (
	// harmlessVerbs change nothing on a card.
	harmlessVerbs = strings.Fields(`
		read_binary read_binary_decoded read_record read_record_decoded read_records read_records_decoded read_arr_record
		read_arr_records retrieve_data retrieve_tags decode_hex ust_service_check ist_service_check aram_get_all aram_get_config
		verify_adm verify_chv status cardinfo desc dir tree export fsdump echo intro version help history set get_identity`)
	// The export of pySim-shell writes these for ARA-M and for BER-TLV files.
	aramVerbs   = []string{"aram_delete_all", "aram_store_ref_ar_do"}
	berTLVVerbs = []string{"delete_all", "set_data"}
)

// DecodedError says that a backup has pySim's reading of its files in the place of their bytes. Command is the one that made it.
type DecodedError struct {
	error
	Command string
}

// The reasons for skipping a line that a source may have.
const (
	errHarmless  skipError = "the line changes nothing"
	errUnapplied skipError = "hpsimfs takes no rules of ARA-M and no content of BER-TLV files"
)

var errNoEF = errors.New("no EF is selected")

// shell follows the commands of a script as pySim-shell would, and gives the files their contents.
type shell struct {
	*loader

	block      *entry     // the file that the last comments describe
	nextBlocks []*entry   // one for each directory comment that is still to come
	selected   codec.Name // by the last select that worked
	// target takes the contents that follow, unless noTarget says why nothing does.
	target   codec.Name
	noTarget error
	// inBlock says that the target is the block's file, as in an export that nobody has edited.
	inBlock bool
	hasQuit bool
	skipped []int // lines
}

// enter starts a block: the lines that an export has for one file. The contents in a block need no select.
func (s *shell) enter(e *entry) {
	s.block, s.inBlock, s.noTarget = e, true, errNoEF
	if f := s.byLabel[e.label]; f != nil {
		s.target, s.noTarget = f.Name, nil
	}
}

// line runs one line. For an emulated copy, only a fault in the export's own contents is an error.
func (s *shell) line(line scriptLine) error {
	switch line.key {
	case "directory":
		if strings.HasPrefix(strings.ToUpper(line.value), "MF") { // and is not just a user's remark
			s.enter(s.nextBlocks[0])
		}
		s.nextBlocks = s.nextBlocks[1:]
	case notReplayed:
		s.enter(s.block)
		line.command = line.value
	}
	words := strings.Fields(quotes.Replace(line.command))
	if comment := slices.IndexFunc(words, func(word string) bool { return word[0] == '#' }); comment >= 0 {
		words = words[:comment]
	}
	if len(words) == 0 {
		return nil
	}
	verb := strings.ToLower(words[0])
	err := s.command(verb, words[1:])
	_, isSkip := errors.AsType[skipError](err)
	switch {
	case err == nil, s.isSource && errors.Is(err, errHarmless):
	case s.isSource && !errors.Is(err, errUnapplied): // the card would not get what the line asks for
		return fmt.Errorf("%s%w", verbPrefix(verb), err)
	case !isSkip && s.inBlock: // the export itself is damaged
		return err
	default:
		s.skipped = append(s.skipped, line.number)
	}
	return nil
}

var quotes = strings.NewReplacer(`"`, "", "'", "")

// command selects a file or gives its content. A skipError is for a line that an emulated copy can do without.
func (s *shell) command(verb string, args []string) error {
	f := s.index[keyOf(s.target)]
	isDescribed := s.noTarget == nil && f != nil && f.Described
	mayBeBERTLV := isDescribed && f.FCP.Structure == apdu.BERTLV || !isDescribed && !s.target.IsDF && s.target.Row.Codec == nil
	switch {
	case verb == "select" && len(args) == 1:
		return s.selectFile(args[0])
	case verb == "reset" || verb == "equip":
		return cmp.Or[error](s.selectFile("MF"), errHarmless)
	case verb == "quit" || verb == "exit" || verb == "eof":
		s.hasQuit = true
		return errHarmless
	case verb == "update_binary" && len(args) == 1:
		return s.update(0, args[0])
	case verb == "update_record" && len(args) == 2:
		record, _ := strconv.Atoi(args[0])
		if record < 1 || record > 254 {
			return errors.New("the record number is not one of 1 to 254")
		}
		return s.update(record, args[1])
	case slices.Contains(harmlessVerbs, verb), len(args) == 0 && verb == "select":
		return errHarmless
	case len(args) == 0 && verb == "update_binary" && isDescribed && f.FCP.Size == 0: // the export of an empty file
		return errHarmless
	case slices.Contains(aramVerbs, verb) && (s.inBlock || s.target.ByAID), slices.Contains(berTLVVerbs, verb) && (s.inBlock && !isDescribed || mayBeBERTLV):
		return errUnapplied
	case strings.HasSuffix(verb, "_decoded") && s.inBlock:
		return DecodedError{errors.New("the contents are decoded, and only raw ones can be read"), "export"}
	default:
		return skipError("hpsimfs applies only `select PATH`, `update_binary HEX` and `update_record N HEX`, with no further word" + fieldFor(verb))
	}
}

// fieldFor says which of our fields does the work of a verb, if one does.
func fieldFor(verb string) string {
	const format = "; give the file's bytes, or set `%s` in the EF_%s.json of a directory"
	table, _, isService := strings.Cut(verb, "_service_")
	switch {
	case isService && slices.Contains([]string{"ust", "est", "ist", "sst"}, table):
		return fmt.Sprintf(format, "services", strings.ToUpper(table))
	case verb == "update_imsi_plmn":
		return fmt.Sprintf(format, "imsi", "IMSI")
	case strings.HasSuffix(verb, "_decoded"):
		return "; give the file's bytes, or set our own fields in its .json, in a directory"
	default:
		return ""
	}
}

// verbPrefix returns a verb for the start of a message, or nothing for a word that may be a key.
func verbPrefix(verb string) string {
	isWord := len(verb) <= 40 && strings.Trim(verb, "abcdefghijklmnopqrstuvwxyz_-") == ""
	if isHex := strings.Trim(verb, "abcdef") == ""; isHex || !isWord {
		return ""
	}
	return verb + ": "
}

func (s *shell) selectFile(path string) error {
	s.target, s.noTarget = s.follow(s.selected, path)
	if s.noTarget == nil {
		s.selected = s.target
	}
	f := s.byLabel[s.block.label]
	isLabel := strings.EqualFold(path, s.block.label)
	s.inBlock = isLabel || s.noTarget == nil && f != nil && keyOf(f.Name) == keyOf(s.target)
	// An export may select what we have no name for, such as an applet. That matters only if a content follows.
	if isLabel || !s.isSource {
		return nil
	}
	return s.noTarget
}

// update gives the target a content. As on a card, a short one changes only the start of a transparent file.
func (s *shell) update(record int, digits string) error {
	if f := s.index[keyOf(s.target)]; !s.isSource && (s.noTarget != nil || f == nil || !f.Described) {
		return skipError("the backup does not describe the file")
	}
	if s.noTarget != nil || s.target.IsDF {
		return skipError(cmp.Or(s.noTarget, errNoEF).Error())
	}
	content, err := text.ParseHex(digits)
	if err != nil {
		return err
	}
	f := s.file(s.target)
	switch {
	case s.isSource && s.hasQuit:
		return errors.New("an earlier line has ended the script; remove one of the two")
	case len(s.Files) > maxFiles && !f.Described:
		return errTooMany
	case !f.Described:
		f.Unselected = false
	// A short record is refused, since the end at which pySim-shell would pad it depends on the file.
	case s.isSource && record > 0 && f.FCP.Records > 0 && len(content) != f.FCP.RecordLength:
		return fmt.Errorf("the line has %d bytes, and a record of %s has %d", len(content), f.Name, f.FCP.RecordLength)
	case s.isSource && record == 0 && f.FCP.Records == 0 && len(content) > f.FCP.Size:
		return fmt.Errorf("the line has %d bytes, and %s has %d", len(content), f.Name, f.FCP.Size)
	default:
		if err := f.checkFit(record, content); err != nil {
			return err
		}
	}
	c := f.Records[record]
	f.ByHand = f.ByHand || !s.inBlock || c.Raw != nil
	if f.Described && c.replaced == nil {
		c.replaced = slices.Clone(c.Raw)
	}
	if record == 0 && len(content) < len(c.Raw) {
		copy(c.Raw, content)
	} else {
		c.Raw = content
	}
	c.IsStart = record == 0 && (!f.Described || len(c.Raw) < f.FCP.Size)
	f.Records[record] = c
	return nil
}

// skippedNote tells of the skipped lines. It quotes none, since a line may hold a key.
func (s *shell) skippedNote() error {
	switch count, first := len(s.skipped), s.skipped[0]; {
	case s.isSource:
		return fmt.Errorf("%w; lines skipped: %d, from line %d", errUnapplied, count, first)
	case count == 1:
		return fmt.Errorf("skipped line %d, which is no content of a file", first)
	default:
		return fmt.Errorf("skipped %d lines that are no content of a file; the first is line %d", count, first)
	}
}
