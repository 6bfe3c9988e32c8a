package backup

import (
	"fmt"
	"path"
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
	// listed has the applications in the script's EF_DIR.
	listed [][]byte
	// hasCommands tells a script from a file of another kind, such as a sheet.
	hasCommands bool
}

// scriptLine is a command, or a comment such as "# key: value".
type scriptLine struct {
	number              int
	command, key, value string
}

// eachLine calls take for each line, and puts the line's number before its error.
func eachLine(lines string, take func(scriptLine) error) error {
	number := 0
	for raw := range strings.Lines(lines) {
		number++
		line := scriptLine{number: number, command: strings.TrimSpace(raw)}
		if comment, ok := strings.CutPrefix(line.command, "#"); ok {
			key, value, _ := strings.Cut(comment, ":")
			line = scriptLine{number: number, key: strings.ToLower(strings.Join(strings.Fields(key), " ")), value: strings.TrimSpace(value)}
		}
		if err := take(line); err != nil {
			return fmt.Errorf("line %d: %w", number, err)
		}
	}
	return nil
}

// readScript takes all the comments first, so that a command may stand before the description of its file.
func (l *loader) readScript(file []byte) ([]*entry, error) {
	lines := strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(string(file))
	s := script{loader: l, current: &entry{}, implied: map[string]string{}}
	if err := eachLine(lines, s.line); err != nil {
		return nil, err
	}
	if len(s.entries) == 0 && (!l.isSource || !s.hasCommands) {
		return nil, errNoBackup
	}
	commands := shell{loader: l, block: &entry{}, nextBlocks: slices.Clone(s.entries), selected: codec.Name{IsDF: true}, noTarget: errNoEF}
	entries, err := s.withImpliedDFs()
	if err != nil {
		return nil, err
	}
	if err := l.addAll(entries); err != nil {
		return nil, err
	}
	err = eachLine(lines, commands.line)
	if commands.skipped != nil {
		l.Notes = slices.Insert(l.Notes, 0, commands.skippedNote())
	}
	return entries, err
}

func (s *script) line(line scriptLine) (err error) {
	switch value := line.value; line.key {
	case "":
		s.survey(strings.Fields(line.command))
	case ownHeader:
		s.ByHpsimfs = true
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
			s.nameFile(path.Base(strings.TrimSpace(name)), "")
		}
	}
	return err
}

// survey takes from a command what must be known before the DFs are added.
func (s *script) survey(words []string) {
	if len(words) == 0 {
		return
	}
	verb := strings.ToLower(words[0])
	s.hasCommands = s.hasCommands || strings.HasPrefix(verb, "select") || strings.Contains(verbPrefix(verb), "_")
	if len(words) == 3 && strings.EqualFold(s.current.label, "MF/EF.DIR") {
		record, _ := text.ParseHex(words[2])
		s.listed = append(s.listed, codec.DirAID(record))
	}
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
	s.current.id, _ = text.ParseHex(path.Base(s.current.ids)) // the FCP nearly always has the identifier too
	s.entries = append(s.entries, s.current)
	return nil
}

// nameFile completes the current entry's path. Until August 2024, pySim's directory line stopped at the EF's DF.
func (s *script) nameFile(name, id string) {
	e := s.current
	isEF := func(name string) bool { return strings.HasPrefix(strings.ToUpper(name), "EF") }
	if e.label == "" || isEF(path.Base(e.label)) || !isEF(name) {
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
