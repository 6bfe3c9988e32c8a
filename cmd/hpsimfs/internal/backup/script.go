package backup

import (
	"fmt"
	"iter"
	"slices"
	"strings"

	"hpsimfs/codec"
	"hpsimfs/codec/text"
)

// Keys of the comments that only a script by hpsimfs has.
const (
	ownHeader = "hpsimfs export"
	// notReplayed holds a command that import takes, and that pySim-shell must not run.
	notReplayed = "not replayed"
)

// script reads the comments of an export, which hold the paths and FCPs.
type script struct {
	*loader

	entries []*entry
	current *entry
	// implied has the identifiers of the DFs that the older layout names, and does not describe.
	implied map[string]string
}

// scriptLine is a command, or a comment such as "# key: value".
type scriptLine struct{ command, key, value string }

// scriptLines yields each line with its number.
func scriptLines(script string) iter.Seq2[int, scriptLine] {
	return func(yield func(int, scriptLine) bool) {
		number := 0
		for raw := range strings.Lines(script) {
			number++
			line := scriptLine{command: strings.TrimSpace(raw)}
			if comment, ok := strings.CutPrefix(line.command, "#"); ok {
				key, value, _ := strings.Cut(comment, ":")
				line = scriptLine{key: strings.ToLower(strings.Join(strings.Fields(key), " ")), value: strings.TrimSpace(value)}
			}
			if !yield(number, line) {
				return
			}
		}
	}
}

// readScript takes all the comments first, so that a command may stand before the description of its file.
func (l *loader) readScript(file []byte) ([]*entry, error) {
	lines := scriptLines(strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(string(file)))
	s := script{loader: l, current: &entry{}, implied: map[string]string{}}
	isScript := false // and not a file of another kind, such as a sheet
	for number, line := range lines {
		verb, _, _ := strings.Cut(strings.ToLower(line.command), " ")
		isScript = isScript || strings.HasPrefix(verb, "select") || strings.Contains(quoted(verb), "_")
		if err := s.comment(line.key, line.value); err != nil {
			return nil, fmt.Errorf("line %d: %w", number, err)
		}
	}
	if len(s.entries) == 0 && (!l.isSource || !isScript) {
		return nil, errNoBackup
	}
	blocks := slices.Clone(s.entries) // in the order of the script
	entries, err := s.withImpliedDFs(lines)
	if err != nil {
		return nil, err
	}
	if err := l.addAll(entries); err != nil {
		return nil, err
	}
	return entries, l.runCommands(lines, blocks)
}

func (l *loader) runCommands(lines iter.Seq2[int, scriptLine], blocks []*entry) error {
	s := shell{loader: l, block: &entry{}, selected: codec.Name{IsDF: true}, noTarget: errNoEF}
	for number, line := range lines {
		switch line.key {
		case "directory":
			if strings.HasPrefix(strings.ToUpper(line.value), "MF") { // and is not just a user's remark
				s.enter(blocks[0])
			}
			blocks = blocks[1:]
		case notReplayed:
			s.enter(s.block)
			line.command = line.value
		}
		if err := s.line(number, line.command); err != nil {
			return fmt.Errorf("line %d: %w", number, err)
		}
	}
	if s.skipped != nil {
		l.Notes = slices.Insert(l.Notes, 0, s.skippedNote())
	}
	return nil
}

func (s *script) comment(key, value string) (err error) {
	switch key {
	case ownHeader:
		s.RefuseUnread = true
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
	if len(s.entries) == maxFiles {
		return errTooMany
	}
	s.current = &entry{}
	s.current.label, s.current.ids = cutIDs(directory)
	_, lastID := splitName(s.current.ids)
	s.current.id, _ = text.ParseHex(lastID) // the FCP nearly always has the identifier too
	s.entries = append(s.entries, s.current)
	return nil
}

// nameFile completes the current entry's path. Until August 2024, pySim's directory line stopped at the EF's DF.
func (s *script) nameFile(name, id string) {
	e := s.current
	_, base := splitName(e.label)
	isEF := func(name string) bool { return strings.HasPrefix(strings.ToUpper(name), "EF") }
	if e.label == "" || isEF(base) || !isEF(name) {
		return
	}
	s.implied[e.label] = e.ids
	e.label += "/" + name
	e.id, _ = text.ParseHex(id)
}

// setFault tells "file not found", of a UICC or of a SIM, from other faults.
func (e *entry) setFault(fault string) {
	lower := strings.ToLower(fault)
	e.faulty = true
	e.absent = strings.Contains(lower, "6a82") || strings.Contains(lower, "9404")
}
