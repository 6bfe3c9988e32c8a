package cli

import (
	"os"
	"path/filepath"
	"testing"
	"testing/synctest"
	"time"
)

func TestTheSheetsBarComesAfterASecondOfReading(t *testing.T) {
	stderr := os.Stderr
	defer func() { os.Stderr = stderr }()
	os.Stderr = must(os.Create(filepath.Join(t.TempDir(), "bar")))
	defer os.Stderr.Close()

	const ms = time.Millisecond
	for name, c := range map[string]struct {
		passes       int
		reading, gap time.Duration
		isDrawn      bool
	}{
		"one short pass":           {1, 900 * ms, 0, false},
		"one long pass":            {1, 1500 * ms, 0, true},
		"two passes in a row":      {2, 700 * ms, 10 * ms, true},
		"two passes far apart":     {2, 700 * ms, 5 * time.Second, false},
		"a small sheet for a tray": {10, ms, 800 * ms, false},
	} {
		synctest.Test(t, func(t *testing.T) {
			t.Helper()
			bar := &progress{shown: true}
			report := afterASecond(bar)
			isDrawn := false
			for range c.passes {
				for done := range int64(10) {
					report(done, 10)
					isDrawn = isDrawn || bar.bar != nil
					time.Sleep(c.reading / 10)
				}
				report(0, 0)
				time.Sleep(c.gap)
			}
			if isDrawn != c.isDrawn || bar.bar != nil {
				t.Errorf("%s: drawn is %v, and the bar that is left is %v", name, isDrawn, bar.bar)
			}
		})
	}
}
