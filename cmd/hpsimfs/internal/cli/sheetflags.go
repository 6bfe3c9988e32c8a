package cli

import (
	"fmt"
	"runtime/debug"

	"github.com/spf13/cobra"

	"hpsimfs/cmd/hpsimfs/internal/sheet"
)

// sheetFlags say how to read a sheet.
type sheetFlags struct {
	columns   []string
	worksheet string
}

func (s *sheetFlags) register(cmd *cobra.Command) {
	cmd.Flags().StringArrayVar(&s.columns, "column", nil,
		"name a column of the sheet as `FIELD=HEADER`, such as 'ki=Secret A'; ki=- says that there is none; repeatable")
	cmd.Flags().StringVar(&s.worksheet, "worksheet", "", "read the workbook's worksheet `NAME`, and not the first that lists cards")
}

// given reports whether any of the flags was given.
func (s *sheetFlags) given() bool { return len(s.columns) > 0 || s.worksheet != "" }

// open reads a sheet's header. Many says that its rows will be read more than once.
func (s *sheetFlags) open(path string, many bool) (*sheet.Sheet, error) {
	choices, err := sheet.ParseChoices(s.columns)
	if err != nil {
		return nil, fmt.Errorf("--column: %w", err)
	}
	debug.SetMemoryLimit(700 << 20) // for a large workbook: near this, garbage is collected sooner
	opened, err := sheet.Open(path, sheet.Options{Choices: choices, Worksheet: s.worksheet, Many: many})
	if err != nil {
		return nil, sheetFault(path, err)
	}
	// Rows become garbage at once, and by default that may grow as large as all that is kept of a sheet.
	debug.SetGCPercent(30)
	return opened, nil
}

// sheetFault blames a sheet for an error.
func sheetFault(path string, err error) error {
	return fmt.Errorf("the sheet %s: %w", path, withoutPath(err))
}
