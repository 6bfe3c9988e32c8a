package cli

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"hpsimfs/cmd/hpsimfs/internal/subscribers"
)

type sheetCommandFlags struct {
	sheetFlags
	algorithmFlags

	to string
}

func sheetCommand() *cobra.Command {
	var s sheetCommandFlags
	cmd := &cobra.Command{
		Use:   "sheet FILE --to FORMAT [flags]",
		Short: "Print a sheet's subscribers for the network's database",
		Long: `Print the subscribers of a provisioning sheet, keys included, for the network's
database. An OP is printed as the OPc that it gives. The formats are:

  json      one object a line: iccid, imsi, k, opc (or null), and any msisdn
  srsran    the rows of user_db.csv
  open5gs   open5gs-dbctl commands, for a shell
  osmo-hlr  commands for its VTY, after enable, with any msisdn

A notice names the columns that are left out, and any MSISDN that the format
cannot take. If a row has another fault, nothing is printed and the status is 2.
Only json takes a row without its IMSI or keys, or one for TUAK; open5gs takes
none for XOR.

Stop srsRAN before you add to user_db.csv, since it rewrites that file when it
exits. Remove the old row of an IMSI too: srsRAN keeps the first of two.`,
		Example: `  hpsimfs sheet batch.xlsx --to srsran >> user_db.csv
  hpsimfs sheet batch.csv --to json --column 'ki=Secret A'`,
		Args: arguments(1),
		RunE: func(_ *cobra.Command, args []string) error { return s.run(args[0]) },
	}
	s.sheetFlags.register(cmd)
	s.registerAlgorithm(cmd, algorithmOfTheRow)
	cmd.Flags().StringVar(&s.to, "to", "", "the `FORMAT`: "+strings.Join(formatNames(), ", "))
	complete(cmd, "to", formatNames()...)
	return cmd
}

func formatNames() (names []string) {
	for _, format := range subscribers.Formats {
		names = append(names, format.Name)
	}
	return names
}

func (s *sheetCommandFlags) run(path string) (err error) {
	chosen := slices.Index(formatNames(), strings.ToLower(s.to))
	if chosen < 0 {
		return fmt.Errorf("give --to with one of %s", strings.Join(formatNames(), ", "))
	}
	list := subscribers.List{Format: subscribers.Formats[chosen]}
	list.Keys, err = s.chosen()
	if err != nil {
		return err
	}
	info, err := os.Stat(path)
	list.Once = err == nil && !info.Mode().IsRegular()
	list.Sheet, err = s.open(path, !list.Once)
	if err != nil {
		return err
	}
	notices, err := list.Write(os.Stdout)
	if failed, ok := errors.AsType[*fs.PathError](err); ok && failed.Op == "write" {
		return exitError{exitRefused, fmt.Errorf("the output is not complete: %w", failed.Err)}
	}
	if err != nil {
		return sheetFault(path, err)
	}
	noticeEach(notices)
	return nil
}
