package backup

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"hpsimfs/codec"
	"hpsimfs/codec/text"
)

// The verbs of pySim-shell that give no content, and are no reason to refuse a script.
var (
	// harmlessVerbs change nothing on a card.
	harmlessVerbs = strings.Fields(`
		read_binary read_binary_decoded read_record read_record_decoded read_records read_records_decoded read_arr_record
		read_arr_records retrieve_data retrieve_tags decode_hex ust_service_check ist_service_check aram_get_all aram_get_config
		verify_adm verify_chv status cardinfo desc dir tree export fsdump echo intro version help history set quit exit eof`)
	// unappliedVerbs are those that its export writes for ARA-M and for BER-TLV files.
	unappliedVerbs = []string{"aram_delete_all", "aram_store_ref_ar_do", "delete_all", "set_data"}
)

// DecodedError says that a backup has pySim's reading of its files in the place of their bytes. Command is the one that made it.
type DecodedError struct {
	error
	Command string
}

var errNoEF = errors.New("no EF is selected")

// shell follows the commands of a script as pySim-shell would, and gives the files their contents.
type shell struct {
	*loader

	block    *entry     // the file that the last comments describe
	selected codec.Name // by the last select that worked
	// target takes the contents that follow, unless noTarget says why nothing does.
	target   codec.Name
	noTarget error
	skipped  []int // lines
}

// enter starts the lines of an entry, whose contents need no select.
func (s *shell) enter(e *entry) {
	s.block = e
	s.noTarget = errNoEF
	if f := s.byLabel[e.label]; f != nil {
		s.target, s.noTarget = f.Name, nil
	}
}

// inBlock reports whether the contents that follow are those of the file in the comments, as in an export that nobody has edited.
func (s *shell) inBlock() bool {
	f := s.byLabel[s.block.label]
	return s.noTarget == nil && f != nil && keyOf(f.Name) == keyOf(s.target)
}

// line takes one command. For an emulated copy, only a fault in the export's own contents is an error.
func (s *shell) line(number int, line string) error {
	line, _, _ = strings.Cut(line, " #")
	words := strings.Fields(strings.ReplaceAll(line, `"`, ""))
	if len(words) == 0 {
		return nil
	}
	verb := strings.ToLower(words[0])
	taken, err := s.command(verb, words[1:])
	_, isSkip := errors.AsType[skipError](err)
	switch {
	case s.isSource && err != nil:
		return fmt.Errorf("%s%w", quoted(verb), err)
	case err != nil && !isSkip && s.inBlock():
		return err
	case s.isSource && slices.Contains(unappliedVerbs, verb), !s.isSource && !taken:
		s.skipped = append(s.skipped, number)
	}
	return nil
}

// command reports whether a line has selected a file or given its content. A skipError is for a line that a copy can do without.
func (s *shell) command(verb string, args []string) (taken bool, err error) {
	switch {
	case verb == "select" && len(args) == 1:
		return true, s.selectFile(args[0])
	case verb == "reset" || verb == "equip":
		return false, s.selectFile("MF")
	case verb == "update_binary" && len(args) == 1:
		err = s.update(0, args[0])
	case verb == "update_binary" && len(args) == 0 && s.inBlock() && s.file(s.target).FCP.Size == 0: // an export of an empty file
	case verb == "update_record" && len(args) == 2:
		record, _ := strconv.Atoi(args[0])
		if record < 1 || record > 254 {
			return false, errors.New("a record number is 1 to 254")
		}
		err = s.update(record, args[1])
	case slices.Contains(harmlessVerbs, verb) || slices.Contains(unappliedVerbs, verb):
		return false, nil
	case strings.HasSuffix(verb, "_decoded"):
		err = DecodedError{errors.New("the contents are decoded, and hpsimfs takes only hex, or its own fields in the .json files of a directory"), "export"}
	default:
		err = skipError("hpsimfs applies only `select PATH`, `update_binary HEX` and `update_record N HEX`" + fieldFor(verb))
	}
	return err == nil, err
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
	default:
		return ""
	}
}

// quoted returns a verb for the start of a message, or nothing for a word that may be a key.
func quoted(verb string) string {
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
	// An export may select what we have no name for, such as an applet. That matters only if a content follows.
	if strings.EqualFold(path, s.block.label) {
		return nil
	}
	return s.noTarget
}

// update gives the target a content. As on a card, a short one changes only the start of a transparent file.
func (s *shell) update(record int, digits string) error {
	if f := s.index[keyOf(s.target)]; !s.isSource && (s.noTarget != nil || f == nil || !f.FromCard) {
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
	case len(s.Files) > maxFiles && !f.FromCard:
		return errTooMany
	case !f.FromCard:
		f.Unselected = false
	// Which end of a short record pySim-shell fills up depends on the file.
	case s.isSource && record > 0 && len(content) < f.FCP.RecordLength:
		return fmt.Errorf("the line has %d bytes, and a record of %s has %d", len(content), f.Name, f.FCP.RecordLength)
	default:
		if err := f.checkFit(record, content); err != nil {
			return err
		}
	}
	c := f.Records[record]
	if f.FromCard && c.replaced == nil {
		c.replaced = slices.Clone(c.Raw)
	}
	if record == 0 && len(content) < len(c.Raw) {
		copy(c.Raw, content)
	} else {
		c.Raw = content
	}
	c.IsStart = record == 0 && (!f.FromCard || len(c.Raw) < f.FCP.Size)
	f.Records[record] = c
	return nil
}

// skippedNote tells of the skipped lines. It quotes none, since a line may hold a key.
func (s *shell) skippedNote() error {
	switch count, first := len(s.skipped), s.skipped[0]; {
	case s.isSource:
		return fmt.Errorf("hpsimfs takes no rules of ARA-M and no content of BER-TLV files; lines skipped: %d, from line %d", count, first)
	case count == 1:
		return fmt.Errorf("skipped line %d, which is no content of a file", first)
	default:
		return fmt.Errorf("skipped %d lines that are no content of a file; the first is line %d", count, first)
	}
}
