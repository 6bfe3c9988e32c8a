package cli

import (
	"errors"
	"fmt"

	"hpsimfs/cardio"
	"hpsimfs/cmd/hpsimfs/internal/backup"
	"hpsimfs/cmd/hpsimfs/internal/restore"
)

var adviceForLeftFiles = map[restore.Reason]string{
	restore.Guarded: "; restore --unsafe-writes writes them",
	restore.Secret:  "; restore --keys includes them",
}

// wordSource words a reason of backup, restore or diff. It returns "" for any other error.
func wordSource(reason error) string {
	switch r := reason.(type) {
	case *backup.Note:
		return fmt.Sprintf(r.Format, shortList(r.Names))
	case backup.DecodedError:
		return fmt.Sprintf("%s; run %s again without --json", r, r.Command)
	case restore.LeftAlone:
		return fmt.Sprintf("left alone, since %s%s: %s", r.Reason, adviceForLeftFiles[r.Reason], shortList(r.Names))
	case *restore.KeyError:
		if r.Files > 1 {
			return fmt.Sprintf("%s (%d files need that key)", explain(r.First), r.Files)
		}
		return explain(r.First)
	case restore.OtherCardError:
		return r.Error() + "; --any-card restores it all the same"
	case restore.InvalidError:
		return r.Error() + "; restore --unsafe-writes writes it all the same"
	default:
		return ""
	}
}

// failuresIn returns a line for each file of a live card that stayed unread for want of a key or through a fault.
func failuresIn(card backup.Card) (lines []string) {
	for _, f := range card.Files {
		cause := f.Err
		if inFile, ok := errors.AsType[cardio.PathError](f.Err); ok && inFile.Path == f.Name.Path {
			cause = inFile.Err // the line names the file already
		}
		switch lack := cardio.LackOf(f.Err); {
		case f.Err == nil:
		case f.Unselected:
			lines = append(lines, fmt.Sprintf("%s is not in the backup: %v", f.Name, cause))
		case f.Name.IsDF:
			lines = append(lines, fmt.Sprintf("the files of %s were not listed: %v", f.Name, cause))
		case lack.Need == cardio.NeedKey && !lack.Blocked:
			lines = append(lines, fmt.Sprintf("%s was not read: it needs %s", f.Name, flagsFor(lack.Key)))
		default:
			lines = append(lines, fmt.Sprintf("%s was not read: %v", f.Name, cause))
		}
	}
	return lines
}
