package cli

import (
	"context"

	"hpsimfs/cmd/hpsimfs/internal/check"
)

// watchReaders checks each card once for each time that it is inserted.
func (c *checkFlags) watchReaders(ctx context.Context) error {
	work := func(reader string) (check.Report, error) {
		b := c.backend
		b.reader = reader
		return c.checkCard(ctx, b)
	}
	report := func(report check.Report, err error) (bool, error) {
		if err != nil {
			report = check.Unreadable(err)
		}
		return report.Result == check.Pass, c.print(report)
	}
	count, err := tray[check.Report]{selector: c.reader, work: work, report: report}.watch(ctx)
	if err != nil {
		return err
	}
	return count.finish("checked", c.asJSON)
}
