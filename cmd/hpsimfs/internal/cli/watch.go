package cli

import (
	"context"

	"hpsimfs/cmd/hpsimfs/internal/check"
)

// watchReaders checks each card as it is inserted.
func (c *checkFlags) watchReaders(ctx context.Context) error {
	work := func(reader string) (check.Report, error) {
		b := c.backend
		b.reader = reader
		return c.checkCard(ctx, b)
	}
	report := func(report check.Report, err error) verdict {
		if err != nil {
			report = check.Unreadable(report.ICCID, err)
		}
		c.print(report)
		return verdict{iccid: report.ICCID, imsi: report.IMSI, passed: report.Result == check.Pass}
	}
	count, err := tray[check.Report]{selector: c.reader, work: work, report: report}.watch(ctx)
	if err != nil {
		return err
	}
	return count.finish("checked", c.options.Sheet, c.asJSON)
}
