package backup

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"hpsimfs/codec/text"
)

// parseScript reads an export. Its comments hold the paths and FCPs, and its commands the contents.
func (b *builder) parseScript(file []byte) (entries []*entry, _ error) {
	current := &entry{}
	for i, line := range text.Lines(string(file)) {
		comment, isComment := strings.CutPrefix(line, "#")
		key, value, _ := strings.Cut(comment, ":")
		key = strings.TrimSpace(key)
		var err error
		switch {
		case !isComment:
			err = b.command(current, i+1, strings.Fields(line))
		case strings.EqualFold(key, "directory"):
			current = newEntry(value)
			entries = append(entries, current)
			if len(entries) > maxEntries {
				return nil, errTooMany
			}
		default:
			err = current.comment(strings.ToLower(key), strings.TrimSpace(value))
		}
		if err != nil {
			return nil, fmt.Errorf("line %d: %w", i+1, err)
		}
	}
	return entries, nil
}

// newEntry reads "MF/ADF.USIM/EF.IMSI (3f00/a0000000871002/6f07)".
func newEntry(directory string) *entry {
	name, ids, _ := strings.Cut(directory, "(")
	e := &entry{name: strings.TrimSpace(name)}
	lastID := strings.Trim(ids[strings.LastIndexByte(ids, '/')+1:], ") ")
	e.id, _ = text.ParseHex(lastID) // the FCP nearly always has the identifier too
	return e
}

func (e *entry) comment(key, value string) (err error) {
	switch key {
	case "raw fcp template":
		if value != "None" {
			e.fcp, err = text.ParseHex(value)
		}
	case "bad file":
		_, fault, _ := strings.Cut(value, ",")
		e.setFault(strings.TrimSpace(fault))
	}
	return err
}

// setFault tells "file not found", of a UICC or of a SIM, from other faults.
func (e *entry) setFault(fault string) {
	lower := strings.ToLower(fault)
	e.fault = "pySim could not read it: " + fault
	e.absent = strings.Contains(lower, "6a82") || strings.Contains(lower, "9404")
}

func (b *builder) command(e *entry, line int, words []string) (err error) {
	if len(words) == 0 {
		return nil
	}
	verb := strings.ToLower(words[0])
	switch {
	case verb == "select" && len(words) == 2:
		// After a select by hand, the contents that follow are not those of the file in the comments.
		e.left = !strings.EqualFold(words[1], e.name) && !strings.HasSuffix(e.name, "/"+words[1])
	case e.name == "" || e.left:
		b.note("skipped line %d: it belongs to no file that the backup describes", line)
	case verb == "update_binary" && len(words) == 2:
		e.data, err = text.ParseHex(words[1])
	case verb == "update_record" && len(words) == 3:
		n, _ := strconv.Atoi(words[1])
		if n < 1 || n > 254 {
			return errors.New("a record number is 1 to 254")
		}
		if e.records == nil {
			e.records = map[int][]byte{}
		}
		e.records[n], err = text.ParseHex(words[2])
	case strings.HasSuffix(verb, "_decoded"):
		return errors.New("the contents are decoded, and only raw ones can be imported; export again without --json")
	default:
		b.note("skipped line %d: it is not update_binary or update_record with a content", line) // the line may hold a key, so it is not quoted
	}
	return err
}
