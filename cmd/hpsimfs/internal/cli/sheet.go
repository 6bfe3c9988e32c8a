package cli

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"hpsimfs/cmd/hpsimfs/internal/convert"
	"hpsimfs/cmd/hpsimfs/internal/sheet"
	"hpsimfs/codec/aka"
)

type sheetCommandFlags struct {
	sheetFlags
	algorithmFlags

	to    string
	batch convert.Batch
}

func sheetCommand() *cobra.Command {
	var s sheetCommandFlags
	cmd := &cobra.Command{
		Use:   "sheet FILE --to FORMAT [flags]",
		Short: "Print a sheet's subscribers for the network, or number a batch",
		Long: `Print the subscribers of a provisioning sheet, keys included, for the network's
database. An OP is printed as the OPc that it gives. The formats are:

  json      one object a line: iccid, imsi, k, opc (or null), and any msisdn
  srsran    the rows of user_db.csv
  open5gs   open5gs-dbctl commands, for a shell
  osmo-hlr  commands for its VTY, after enable, with any msisdn
  csv       a clean sheet for program, which can get new IMSIs and keys

A notice names the columns that are left out, and any MSISDN that a database
cannot take. If a row has another fault, nothing is printed and the status is 2.
Only json and csv take a row without its IMSI or keys, or one for TUAK; open5gs
takes none for XOR.

Stop srsRAN before you add to user_db.csv, since it rewrites that file when it
exits. Remove the old row of an IMSI too: srsRAN keeps the first of two.`,
		Example: `  hpsimfs sheet batch.xlsx --to srsran >> user_db.csv
  hpsimfs sheet batch.csv --to json --column 'ki=Secret A'
  hpsimfs sheet delivery.xlsx --to csv --first-imsi 999700000000001 \
    --new-keys > batch.csv`,
		Args: arguments(1),
		RunE: func(cmd *cobra.Command, args []string) error { return s.run(cmd, args[0]) },
	}
	s.sheetFlags.register(cmd)
	s.registerAlgorithm(cmd, algorithmOfTheRow)
	cmd.Flags().StringVar(&s.to, "to", "", "the `FORMAT`: "+strings.Join(formatNames(), ", "))
	cmd.Flags().StringVar(&s.batch.FirstIMSI, "first-imsi", "", "with csv: number the rows upward from `IMSI`")
	cmd.Flags().IntVar(&s.batch.MNCLength, "mnc-length", 0, "with csv: add the column mnc_length, as `N`, which is 2 or 3")
	cmd.Flags().BoolVar(&s.batch.NewKeys, "new-keys", false, "with csv: give each row a random K and OPc for MILENAGE")
	complete(cmd, "to", formatNames()...)
	return cmd
}

func formatNames() (names []string) {
	for _, format := range convert.Formats {
		names = append(names, format.Name)
	}
	return names
}

func (s *sheetCommandFlags) run(cmd *cobra.Command, path string) (err error) {
	chosen := slices.Index(formatNames(), strings.ToLower(s.to))
	if chosen < 0 {
		return fmt.Errorf("give --to with one of %s", strings.Join(formatNames(), ", "))
	}
	list := convert.List{Format: convert.Formats[chosen], Batch: s.batch}
	list.Keys, err = s.chosen()
	if err := cmp.Or(err, validateBatch(cmd, list)); err != nil {
		return err
	}
	info, err := os.Stat(path)
	list.FromPipe = err == nil && !info.Mode().IsRegular()
	list.Sheet, err = s.open(path, !list.FromPipe, s.batch.Outdated()...)
	if err != nil {
		return err
	}
	notices, err := list.Write(stdoutAfterBar{s.bar})
	if failed, ok := errors.AsType[*fs.PathError](err); ok && failed.Op == "write" {
		return exitError{exitRefused, fmt.Errorf("the output is not complete: %w", failed.Err)}
	}
	if fault, ok := errors.AsType[sheet.Fault](err); ok && fault.Kind == sheet.DamagedSecret { // this command has no --adm-file to advise
		return fmt.Errorf("%s, or give --column %s=-", sheetFault(path, err).Error(), fault.Column)
	}
	if err != nil {
		return sheetFault(path, err)
	}
	noticeEach(notices)
	if s.batch.FirstIMSI != "" && !list.Sheet.Has(sheet.ICCID) {
		notice("the sheet has no iccid and its IMSIs are replaced, so only the order of the rows says which card each is for")
	}
	if s.batch.NewKeys {
		notice("the output is the only copy of the new keys; keep it, and give the cards and the network that same file")
	}
	return nil
}

func validateBatch(cmd *cobra.Command, list convert.List) error {
	b, given := list.Batch, cmd.Flags().Changed
	imsi, _ := sheet.Row{Cells: map[sheet.Column]string{sheet.IMSI: b.FirstIMSI}}.IMSI()
	switch {
	case list.Format.Name != convert.CSV && b != convert.Batch{}:
		return errors.New("--first-imsi, --mnc-length and --new-keys go only with --to csv, so that no key is made and then lost; " +
			"save that, and give it to sheet again")
	case given("first-imsi") && imsi == "":
		return errors.New("--first-imsi is not an IMSI; give its 15 digits, with any leading zeros")
	case given("mnc-length") && b.MNCLength != 2 && b.MNCLength != 3:
		return errors.New("--mnc-length is neither 2 nor 3")
	case b.NewKeys && cmp.Or(list.Keys.Algorithm, aka.Milenage) != aka.Milenage:
		return errors.New("--new-keys makes keys for MILENAGE, so it cannot go with another --algorithm")
	default:
		return nil
	}
}

// stdoutAfterBar is standard output. On a terminal it first clears the progress bar, which would otherwise be drawn among the rows.
type stdoutAfterBar struct{ bar *progress }

func (s stdoutAfterBar) Write(p []byte) (int, error) {
	if s.bar.shown && onTerminal() {
		s.bar.clear()
		s.bar.shown = false
	}
	return os.Stdout.Write(p)
}
