package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"

	"github.com/spf13/cobra"

	"hpsimfs/cardio"
	"hpsimfs/cardio/tree"
	"hpsimfs/cmd/hpsimfs/internal/backup"
	"hpsimfs/cmd/hpsimfs/internal/restore"
	"hpsimfs/codec/text"
	"hpsimfs/fusefs"
)

type restoreFlags struct {
	backend

	options restore.Options
	dryRun  bool
}

func restoreCommand() *cobra.Command {
	var r restoreFlags
	cmd := &cobra.Command{
		Use:   "restore [flags] SOURCE",
		Short: "Write the files that differ from a backup",
		Long: `Write the files of the card that differ from SOURCE: a backup by export or by
pySim-shell, a card file, a script of select, update_binary and update_record
lines, or a directory that holds an MF. A directory may be partial, and may hold
only .json files with some fields.

All is compared first, with every size and access rule, and nothing is written
unless all of that passes. Each file that is written is read back, and printed
on one line. EF_ICCID is never written. With --dry-run the status is 1 if any
file would be.`,
		Example: `  hpsimfs restore --dry-run card.script
  hpsimfs restore --adm-file adm.txt card.script
  hpsimfs restore --adm-file adm.txt --any-card template`,
		Args: arguments(1),
		RunE: func(cmd *cobra.Command, args []string) error { return r.run(cmd, args[0]) },
	}
	r.register(cmd)
	f := cmd.Flags()
	f.BoolVar(&r.dryRun, "dry-run", false, "print the files that differ, with their changes, and write nothing")
	f.BoolVar(&r.options.Keys, "keys", false, "also write the maker's files that hold K, OPc, PINs, OTA keys or SQN state")
	f.BoolVar(&r.options.AnyCard, "any-card", false, "take a source that has another ICCID")
	f.BoolVar(&r.sessionOptions.UnsafeWrites, "unsafe-writes", false, "also write EF_ARR and EF_DIR, and content that does not decode")
	return cmd
}

// readSource reads a directory, a script, or a backup in any form, and prints its notices. Its error names the path.
func readSource(path string) (backup.Card, error) {
	source, err := loadSource(path)
	if err != nil {
		return source, fmt.Errorf("%s: %w", path, err)
	}
	for _, note := range source.Notes {
		notice("%s: %s", path, explain(note))
	}
	if !slices.ContainsFunc(source.Files, (*backup.File).HasContent) {
		return source, fmt.Errorf("%s holds the content of no file", path)
	}
	if source.Unmarked {
		notice("a card file of version 1 does not say what its import filled with FF, so FF in it may not be what its card held; restore --dry-run shows what would be written")
	}
	return source, nil
}

func loadSource(path string) (backup.Card, error) {
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		return backup.LoadDirectory(path, fusefs.CheckMounted(path) == nil)
	}
	file, err := readFile(path, maxBackup)
	if err != nil {
		return backup.Card{}, err
	}
	return backup.LoadSource(file)
}

func (r *restoreFlags) run(cmd *cobra.Command, path string) error {
	if err := r.validate(cmd); err != nil {
		return err
	}
	if sameFile(path, r.traceFile) {
		return errors.New("--trace would write into the source; give it a file of its own")
	}
	source, err := readSource(path)
	if err != nil {
		return err
	}
	if err := r.prepare(); err != nil {
		return err
	}
	ignoreBrokenPipe()
	ctx, stop := untilSignal()
	defer stop()
	return r.withSession(ctx, func(session *cardio.Session) error {
		return r.restore(ctx, tree.NewView(session, tree.Options{}), source)
	})
}

func (r *restoreFlags) makePlan(ctx context.Context, view tree.View, source backup.Card) (*restore.Plan, error) {
	ring := r.ring.ForCard()
	if err := view.Do(ctx, ring.Open); err != nil {
		return nil, err
	}
	bar := newProgress("comparing")
	defer bar.clear()
	r.options.Progress = bar.set
	r.options.UnsafeWrites = r.sessionOptions.UnsafeWrites
	plan, err := restore.Compare(ctx, view, source, ring, r.options)
	if err != nil {
		return nil, err
	}
	return plan, view.Do(ctx, plan.Settle)
}

func (r *restoreFlags) restore(ctx context.Context, view tree.View, source backup.Card) error {
	plan, err := r.makePlan(ctx, view, source)
	if err != nil {
		return stopped(err, "nothing was written")
	}
	noticeEach(explainEach(plan.Notices()))
	if r.options.Keys && !plan.HasKeys {
		notice("the source has no key file for this card, so its keys stay as they are, in spite of --keys")
	}
	if r.dryRun {
		for _, change := range plan.Changes {
			printLines(text.Printable(change.String()) + "\n" + changesIn(change))
		}
	}
	if others, err := plan.Refusal(); err != nil {
		noticeSome(explainEach(others))
		return stopped(err, "nothing was written")
	}
	if r.dryRun {
		notice("files that would be written: %d; the same already: %d", len(plan.Changes), plan.Same)
		if len(plan.Changes) > 0 {
			return exitError{status: exitRefused}
		}
		return nil
	}
	bar := newProgress("writing")
	done := 0
	err = plan.Apply(ctx, view, func(change restore.Change) {
		bar.clear()
		printLines(text.Printable(change.String()) + "\n")
		done++
		bar.set(done, len(plan.Changes))
	})
	bar.clear()
	if err != nil {
		return fromCard(err)
	}
	notice("files written: %d; the same already: %d", len(plan.Changes), plan.Same)
	return nil
}

// stopped returns the error of a command that ended before it had an effect, which the outcome says.
func stopped(err error, outcome string) error {
	if cardio.ReasonOf(err) == cardio.Interrupted { // its own text is for a request to a mount
		err = cardio.Interrupted.Errorf("interrupted")
	}
	return fromCard(fmt.Errorf("%w; %s", err, outcome))
}
