package cli

import (
	"os"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"
)

// redrawInterval keeps a fast card from flooding a slow terminal.
const redrawInterval = 50 * time.Millisecond

// progress is a bar on standard error if that is a terminal, and nothing in a pipe.
type progress struct {
	label string
	shown bool
	bar   *progressbar.ProgressBar // nil while no bar is on the screen
}

func newProgress(label string) *progress {
	return &progress{label: label, shown: term.IsTerminal(int(os.Stderr.Fd())) && os.Getenv("TERM") != "dumb"}
}

// set draws the bar. The total may grow from one call to the next.
func (p *progress) set(done, total int) {
	if !p.shown {
		return
	}
	// The library draws no more once a bar has been full, so the last step is never shown as done.
	total = max(total, 1)
	done = min(done, total-1)
	if p.bar == nil {
		p.bar = progressbar.NewOptions(total,
			progressbar.OptionSetWriter(os.Stderr),
			progressbar.OptionSetDescription(p.label),
			progressbar.OptionSetWidth(30),
			progressbar.OptionSetPredictTime(false),
			progressbar.OptionSetElapsedTime(false),
			progressbar.OptionSetRenderBlankState(true),
			progressbar.OptionThrottle(redrawInterval))
	}
	if total < p.bar.GetMax() {
		p.bar.Reset()
	}
	if total != p.bar.GetMax() {
		p.bar.ChangeMax(total)
	}
	_ = p.bar.Set(done) // a terminal that has gone must not stop the work
}

// clear takes the bar off the screen, as it must be before a line is printed. The next set brings it back.
func (p *progress) clear() {
	if p.bar == nil {
		return
	}
	_ = p.bar.Clear()
	p.bar = nil
}
