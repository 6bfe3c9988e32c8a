package cli

import (
	"errors"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"hpsimfs/cardio/emulator"
	"hpsimfs/cmd/hpsimfs/internal/backup"
	"hpsimfs/fusefs"
)

// Card files, backups, sheets and mounts are easily taken for one another. The errors here point to what was meant.

type fileKind int

const (
	noFile fileKind = iota
	directory
	otherFile
	cardFile
	backupFile // any backup but a card file
)

func kindOf(path string) fileKind {
	switch info, err := os.Stat(path); {
	case err != nil:
		return noFile
	case info.IsDir():
		return directory
	case !info.Mode().IsRegular():
		return otherFile
	}
	f, err := os.Open(path)
	if err != nil {
		return otherFile
	}
	defer f.Close()
	if !backup.StartsLikeOne(f) {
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

// withWhatWasMeant replaces the error of a command that was given one kind of file for another, since that mistake caused the error.
func withWhatWasMeant(cmd *cobra.Command, err error) error {
	card, _ := cmd.Flags().GetString("card") // not every command has the flag
	argument := cmd.Flags().Arg(0)
	takesMount := cmd.Name() == "info" || cmd.Name() == "check"
	// Telling a file's kind reads all of it, so that is done once, and only for an argument that should be a directory.
	cardKind, argumentKind := kindOf(card), noFile
	if takesMount || cmd.Name() == "mount" {
		argumentKind = kindOf(argument)
	}
	needsCard := cmd.Name() == "export" || cmd.Name() == "program" || cmd.Name() == "restore" && cmd.Flags().NArg() > 1
	switch {
	case needsCard && argument != "" && fusefs.CheckMounted(argument) == nil:
		return fmt.Errorf("%s is a mount, and %s needs the card itself; run `hpsimfs unmount %[1]s`, and then %[2]s without that argument", argument, cmd.Name())
	case cardKind == backupFile && cmd.Name() == "diff":
		return fmt.Errorf("%s is a backup, which diff takes without --card: `hpsimfs diff %[1]s %s`", card, argument)
	case cardKind == backupFile:
		return notACardFile(card)
	case cardKind == directory && takesMount:
		return fmt.Errorf("%s is a directory, and not a card file; for a mount, use `%s %[1]s`", card, cmd.CommandPath())
	case argumentKind == cardFile && cmd.Name() == "mount":
		return fmt.Errorf("%s is a card file, and not a directory; use `hpsimfs mount --card %[1]s DIR`", argument)
	case argumentKind == cardFile && takesMount:
		return fmt.Errorf("%s is a card file, and not a mount; use `%s --card %[1]s`", argument, cmd.CommandPath())
	case argumentKind == backupFile:
		return notACardFile(argument)
	case argumentKind == otherFile && cmd.Name() == "check":
		return fmt.Errorf("%s is a file, and not a mount; if it is a sheet, use `hpsimfs check --sheet %[1]s`", argument)
	case argumentKind == otherFile && takesMount:
		return fmt.Errorf("%s is a file, and not a mount; --card takes a card file, and --modem a modem's port", argument)
	default:
		return err
	}
}
