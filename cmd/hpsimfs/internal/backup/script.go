package backup

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"hpsimfs/codec/text"
)

// Keys of the comments that only a script by hpsimfs has.
const (
	ownHeader = "hpsimfs export"
	// notReplayed holds a command that import takes, and that pySim-shell must not run.
	notReplayed = "not replayed"
)

// script is the state of reading an export. Its comments hold the paths and FCPs, and its commands the contents.
type script struct {
	*builder

	entries []*entry
	current *entry
	// implied has the identifiers of the DFs that the older layout names, and does not describe.
	implied map[string]string

	skipped, firstSkipped int // lines
}

func (b *builder) parseScript(file []byte) ([]*entry, error) {
	s := script{builder: b, current: &entry{}, implied: map[string]string{}}
	number := 0
	for line := range strings.Lines(strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(string(file))) {
		number++
		if err := s.line(number, strings.TrimSpace(line)); err != nil {
			return nil, fmt.Errorf("line %d: %w", number, err)
		}
	}
	// A skipped line may hold a key, so none is quoted.
	if s.skipped == 1 {
		b.notes.Add("skipped line %s, which is no content of a file", strconv.Itoa(s.firstSkipped))
	} else if s.skipped > 1 {
		b.notes.Add("skipped %s", fmt.Sprintf("%d lines that are no content of a file; the first is line %d", s.skipped, s.firstSkipped))
	}
	return s.withImpliedDFs()
}

func (s *script) line(number int, line string) error {
	if line == "" {
		return nil
	}
	if comment, ok := strings.CutPrefix(line, "#"); ok {
		key, value, _ := strings.Cut(comment, ":")
		return s.comment(strings.ToLower(strings.Join(strings.Fields(key), " ")), strings.TrimSpace(value))
	}
	taken, err := s.current.command(strings.Fields(line))
	if !taken {
		if s.skipped == 0 {
			s.firstSkipped = number
		}
		s.skipped++
	}
	return err
}

func (s *script) comment(key, value string) (err error) {
	switch key {
	case ownHeader:
		s.RefuseUnread = true
	case notReplayed:
		if value != "" {
			_, err = s.current.command(strings.Fields(value))
		}
	case "atr":
		s.setATR(value)
	case "directory":
		return s.startEntry(value)
	case "file":
		s.nameFile(cutIDs(value))
	case "raw fcp template":
		if value != "None" {
			s.current.fcp, err = text.ParseHex(value)
		}
	case "empty file, no tags":
		s.current.noTags = true
	case "bad file":
		name, fault, _ := strings.Cut(value, ",")
		s.current.setFault(fault)
		if s.current.fcp == nil {
			_, base := splitName(strings.TrimSpace(name))
			s.nameFile(base, "")
		}
	}
	return err
}

// cutIDs splits "MF/ADF.USIM/EF.IMSI (3f00/a0000000871002/6f07)".
func cutIDs(value string) (name, ids string) {
	name, ids, _ = strings.Cut(value, "(")
	return strings.TrimSpace(name), strings.Trim(ids, ") ")
}

func (s *script) startEntry(directory string) error {
	if len(s.entries) == maxEntries {
		return errTooMany
	}
	s.current = &entry{}
	s.current.name, s.current.ids = cutIDs(directory)
	_, lastID := splitName(s.current.ids)
	s.current.id, _ = text.ParseHex(lastID) // the FCP nearly always has the identifier too
	s.entries = append(s.entries, s.current)
	return nil
}

// nameFile completes the current entry's path. Until August 2024, pySim's directory line stopped at the EF's DF.
func (s *script) nameFile(name, id string) {
	e := s.current
	_, base := splitName(e.name)
	isEF := func(name string) bool { return strings.HasPrefix(strings.ToUpper(name), "EF") }
	if e.name == "" || isEF(base) || !isEF(name) {
		return
	}
	s.implied[e.name] = e.ids
	e.name += "/" + name
	e.id, _ = text.ParseHex(id)
}

// setFault tells "file not found", of a UICC or of a SIM, from other faults.
func (e *entry) setFault(fault string) {
	lower := strings.ToLower(fault)
	e.faulty = true
	e.absent = strings.Contains(lower, "6a82") || strings.Contains(lower, "9404")
}

// command takes a line of the script, if that selects the entry's file or gives its content.
func (e *entry) command(words []string) (taken bool, err error) {
	verb := strings.ToLower(words[0])
	switch {
	case verb == "select" && len(words) == 2:
		// After a select by hand, the contents that follow are not those of the file in the comments.
		e.left = !e.isSelectedBy(words[1])
	case e.name == "" || e.left:
		return false, nil
	case verb == "update_binary" && len(words) == 2:
		e.data, err = text.ParseHex(words[1])
	case verb == "update_record" && len(words) == 3:
		n, _ := strconv.Atoi(words[1])
		if n < 1 || n > 254 {
			return true, errors.New("a record number is 1 to 254")
		}
		if e.records == nil {
			e.records = map[int][]byte{}
		}
		e.records[n], err = text.ParseHex(words[2])
	case strings.HasSuffix(verb, "_decoded"):
		return true, errors.New("the contents are decoded, and only raw ones can be imported; export again without --json")
	default:
		return false, nil
	}
	return true, err
}

// isSelectedBy reports whether a select's path leads to the entry's file. Each step may be a name or an identifier.
func (e *entry) isSelectedBy(target string) bool {
	steps, names, ids := strings.Split(target, "/"), strings.Split(e.name, "/"), strings.Split(e.ids, "/")
	if len(steps) != len(names) {
		return strings.HasSuffix(e.name, "/"+target)
	}
	for i, step := range steps {
		byIdentifier := i < len(ids) && strings.EqualFold(step, ids[i])
		if !byIdentifier && !strings.EqualFold(step, names[i]) {
			return false
		}
	}
	return true
}
