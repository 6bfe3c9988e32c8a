package cli

import (
	"fmt"
	"math"
	"runtime/debug"
	"time"

	"github.com/spf13/cobra"

	"hpsimfs/cmd/hpsimfs/internal/sheet"
)

// sheetFlags say how to read a sheet.
type sheetFlags struct {
	columns   []string
	worksheet string
	bar       *progress // of the sheet that was opened
}

func (s *sheetFlags) register(cmd *cobra.Command) {
	cmd.Flags().StringArrayVar(&s.columns, "column", nil,
		"name a column of the sheet as `FIELD=HEADER`, such as 'ki=Secret A'; ki=- says that there is none; repeatable")
	cmd.Flags().StringVar(&s.worksheet, "worksheet", "", "read the workbook's worksheet `NAME`, and not the first that lists cards")
}

// given reports whether any of the flags was given.
func (s *sheetFlags) given() bool { return len(s.columns) > 0 || s.worksheet != "" }

// open reads a sheet's header. Many says that its rows will be read more than once.
func (s *sheetFlags) open(path string, many bool, ignored ...sheet.Column) (*sheet.Sheet, error) {
	choices, err := sheet.ParseChoices(s.columns, ignored...)
	if err != nil {
		return nil, fmt.Errorf("--column: %w", err)
	}
	debug.SetMemoryLimit(320 << 20) // a little over what is kept of the largest workbook: near this, garbage is collected sooner
	s.bar = newProgress("reading the sheet")
	options := sheet.Options{Choices: choices, Worksheet: s.worksheet, Many: many, Progress: afterASecond(s.bar), Commented: commentsNotice(path)}
	opened, err := sheet.Open(path, options)
	if err != nil {
		return nil, sheetFault(path, err)
	}
	// Rows become garbage at once, and by default that may grow as large as all that is kept of a sheet.
	debug.SetGCPercent(30)
	debug.SetMemoryLimit(math.MaxInt64)
	return opened, nil
}

// afterASecond draws a bar once reading has taken a second, in one pass or in several that follow each other closely.
// The time between two passes does not count, since a tray spends it on its cards.
func afterASecond(bar *progress) func(done, total int64) {
	var spent time.Duration
	var latest time.Time
	var inPass bool
	return func(done, total int64) {
		switch gap := time.Since(latest); {
		case gap > time.Second:
			spent = 0
		case inPass:
			spent += gap
		}
		latest, inPass = time.Now(), total > 0
		if !inPass {
			bar.clear()
		} else if spent > time.Second {
			bar.set(int(100*done/total), 100)
		}
	}
}

// commentsNotice prints a notice of the rows that start with #. A later pass repeats it only if they have changed.
func commentsNotice(path string) func(sheet.Comments) {
	const mostNamed = 10
	var told string
	return func(c sheet.Comments) {
		var words string
		switch count := len(c.Skipped); {
		case c.AllRead:
			words = "every row starts with #, so none is skipped"
		case count == 1:
			words = fmt.Sprintf("line %d starts with #, and is skipped", c.Skipped[0])
		case count > 1:
			words = fmt.Sprintf("%d rows start with #, and are skipped, beginning with the lines %s", count, ranges(c.Skipped[:min(count, mostNamed)]))
		}
		if words != "" && words != told {
			notice("the sheet %s: %s", path, words)
			told = words
		}
	}
}

// sheetFault puts the sheet's name before an error.
func sheetFault(path string, err error) error {
	return fmt.Errorf("the sheet %s: %w", path, withoutPath(err))
}
