package cardio

import (
	"iter"
	"slices"

	"hpsimfs/cardio/internal/files"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

// FCP returns a file's control parameters.
func (c *Card) FCP(p codec.Path) (apdu.FCP, error) {
	return stepWithResult(c, func() (apdu.FCP, error) { return c.files.FCP(p) })
}

// Expect says that the card should have a file, so that it counts as missing only after a second "not found". That
// costs a SELECT if the card lacks the file. Files that are mandatory, or that were seen before, are always expected.
func (c *Card) Expect(p codec.Path) { c.cache.Expect(p) }

// Read returns a record, or for record 0 the whole of a transparent file.
func (c *Card) Read(p codec.Path, record int) ([]byte, error) {
	return stepWithResult(c, func() ([]byte, error) { return c.access.read(p, record) })
}

// ReadAll returns every record of a file, or the one content of a transparent file.
// With an error it returns the records before the one that failed.
func (c *Card) ReadAll(p codec.Path) ([][]byte, error) {
	return stepWithResult(c, func() ([][]byte, error) { return c.access.readAll(p) })
}

// ReadAgain is like Read, but reads from the card itself, whatever is cached.
func (c *Card) ReadAgain(p codec.Path, record int) ([]byte, error) {
	return stepWithResult(c, func() ([]byte, error) { return c.access.readAgain(p, record) })
}

// Rules returns a file's access rules, from its FCP or from the EF_ARR that it refers to.
func (c *Card) Rules(p codec.Path) (codec.Rules, error) {
	return stepWithResult(c, func() (codec.Rules, error) { return c.access.rulesOf(p) })
}

// Access reports whether an EF can be read and written right now. Where the rules
// cannot be had, the card is left to decide.
func (c *Card) Access(p codec.Path) (read, write bool) {
	err := c.step(func() error {
		read, write = c.access.allows(p)
		return nil
	})
	return read && err == nil, write && c.Writable(p) == nil
}

// Permits says why the card would refuse an operation on a file right now, without trying it.
func (c *Card) Permits(p codec.Path, op codec.Operation) error {
	return c.step(func() error { return c.access.permits(p, op) })
}

// Applications yields the applications in EF_DIR, reading no further than the caller goes,
// and then the one in use if EF_DIR lacks it. The one in use keeps its name for the whole session.
// It skips a record that cannot be read; [Card.Directory] tells of that.
func (c *Card) Applications() iter.Seq[Application] {
	return func(yield func(Application) bool) {
		for app, err := range c.Directory() {
			if err == nil && !yield(app) {
				return
			}
		}
	}
}

// Directory is like Applications, but yields an error for each record that the card failed to give.
// An EF_DIR that is missing, deactivated or locked by its access rule is no error, and lists nothing.
func (c *Card) Directory() iter.Seq2[Application, error] {
	return func(yield func(Application, error) bool) {
		var yielded []Application
		stopped := false
		// After a restart the step starts over, and skips what it has yielded.
		err := c.step(func() error {
			if stopped {
				return nil
			}
			for app, err := range c.app.directory() {
				if c.files.Restarted() {
					return files.ErrRestarted
				}
				if err == nil && slices.Contains(yielded, app) {
					continue
				}
				yielded = append(yielded, app)
				stopped = !yield(app, withReason(err))
				if stopped || c.lost != nil { // the caller may have found that this is another card
					break
				}
			}
			return nil
		})
		if err != nil && !stopped {
			yield(Application{}, err)
		}
	}
}
