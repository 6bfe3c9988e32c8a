package cli

import (
	"errors"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"hpsimfs/cardio/emulator"
	"hpsimfs/cmd/hpsimfs/internal/backup"
)

// Card files, backups, sheets and mounts are easily taken for one another. The errors here point to what was meant.

type fileKind int

const (
	nothing fileKind = iota
	directory
	otherFile
	cardFile
	backupFile // that is no card file
)

func kindOf(path string) fileKind {
	switch info, err := os.Stat(path); {
	case err != nil:
		return nothing
	case info.IsDir():
		return directory
	case !info.Mode().IsRegular():
		return otherFile
	}
	content, _ := readFile(path, maxBackup) // what cannot be read is of no kind
	if _, err := emulator.ParseSnapshot(content); !errors.Is(err, emulator.ErrNotCardFile) {
		return cardFile
	}
	if _, err := backup.Load(content); err == nil {
		return backupFile
	}
	return otherFile
}

func notACardFile(path string) error {
	return fmt.Errorf("%s is a backup, and not a card file; `hpsimfs import %[1]s copy.json` makes one of it, for --card copy.json", path)
}

// withWhatWasMeant replaces the error of a command that was given one kind of file for another, since that is its cause.
func withWhatWasMeant(cmd *cobra.Command, err error) error {
	card, _ := cmd.Flags().GetString("card") // not every command has the flag
	argument := cmd.Flags().Arg(0)
	takesMount := cmd.Name() == "info" || cmd.Name() == "check"
	switch {
	case kindOf(card) == backupFile && cmd.Name() == "diff":
		return fmt.Errorf("%s is a backup, which diff takes without --card: `hpsimfs diff %[1]s %s`", card, argument)
	case kindOf(card) == backupFile:
		return notACardFile(card)
	case kindOf(card) == directory && takesMount:
		return fmt.Errorf("%s is a directory, and not a card file; for a mount, use `%s %[1]s`", card, cmd.CommandPath())
	case kindOf(argument) == cardFile && cmd.Name() == "mount":
		return fmt.Errorf("%s is a card file, and not a directory; use `hpsimfs mount --card %[1]s DIR`", argument)
	case kindOf(argument) == cardFile && takesMount:
		return fmt.Errorf("%s is a card file, and not a mount; use `%s --card %[1]s`", argument, cmd.CommandPath())
	case kindOf(argument) == backupFile && (takesMount || cmd.Name() == "mount"):
		return notACardFile(argument)
	case kindOf(argument) == otherFile && cmd.Name() == "check":
		return fmt.Errorf("%s is a file, and not a mount; if it is a sheet, use `hpsimfs check --sheet %[1]s`", argument)
	case kindOf(argument) == otherFile && takesMount:
		return fmt.Errorf("%s is a file, and not a mount; --card takes a card file, and --modem a modem's port", argument)
	default:
		return err
	}
}
