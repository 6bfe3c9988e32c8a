package cli

import (
	"errors"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"hpsimfs/cardio/emulator"
	"hpsimfs/cmd/hpsimfs/internal/backup"
	"hpsimfs/cmd/hpsimfs/internal/mounted"
)

// Card files, backups, sheets and mounts are easily taken for one another. The errors here point to what was meant.

type fileKind int

const (
	otherFile fileKind = iota
	cardFile
	backupFile // that is no card file
)

func kindOf(path string) fileKind {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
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

// withBackupInMind replaces the error of a command whose --card names a backup, since that is its cause.
func withBackupInMind(cmd *cobra.Command, err error) error {
	if path, _ := cmd.Flags().GetString("card"); path != "" && kindOf(path) == backupFile {
		return notACardFile(path)
	}
	return err
}

// openMount opens the directory that a command was given.
func openMount(cmd *cobra.Command, path string) (mounted.Mount, error) {
	if info, err := os.Stat(path); err != nil || info.IsDir() {
		mount, err := mounted.Open(path)
		return mount, fromCard(err)
	}
	var err error
	switch kind := kindOf(path); {
	case kind == cardFile:
		err = fmt.Errorf("%s is a card file, and not a mount; use `%s --card %[1]s`", path, cmd.CommandPath())
	case kind == backupFile:
		err = notACardFile(path)
	case cmd.Flags().Lookup("sheet") != nil:
		err = fmt.Errorf("%s is a file, and not a mount; if it is a sheet, use `%s --sheet %[1]s`", path, cmd.CommandPath())
	default:
		err = fmt.Errorf("%s is a file, and not a mount; --card takes a card file, and --modem a modem's port", path)
	}
	return mounted.Mount{}, err
}
