package cardio

import (
	"maps"

	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

// file is what is known of a file. Record 0 is the content of a transparent one.
type file struct {
	fcp      apdu.FCP
	missing  error
	contents map[int][]byte
	searched map[string]bool // the contents whose twins have been looked for
	refused  error           // holds for every record, until a key or a rule changes
}

func (f *file) hasFCP() bool { return f.fcp.Raw != nil }

func (f *file) forgetContents() {
	clear(f.contents)
	clear(f.searched)
}

func (c *Card) file(p codec.Path) *file {
	f := c.files[p]
	if f == nil {
		f = &file{contents: map[int][]byte{}, searched: map[string]bool{}}
		c.files[p] = f
	}
	return f
}

// learn records an FCP, and drops what peek read if the FCP shows that to be another file's.
func (c *Card) learn(p codec.Path, fcp apdu.FCP) {
	f := c.file(p)
	if !f.hasFCP() {
		maps.DeleteFunc(f.contents, func(_ int, peeked []byte) bool {
			return fcp.SFI != codec.Describe(p).SFI || len(peeked) != fcp.ContentSize()
		})
	}
	f.fcp = fcp
	if p.IsADF() && c.aid != nil {
		c.keys.Learn(fcp, p == c.app.Path)
	}
}

// accessChanged notes that the card may now allow or refuse other things.
func (c *Card) accessChanged() {
	for _, f := range c.files {
		f.refused = nil
	}
	c.news.changed = true
}

// forget drops all that is known of a file and of those below it.
func (c *Card) forget(p codec.Path) {
	maps.DeleteFunc(c.files, func(other codec.Path, _ *file) bool { return other.Within(p) })
	c.accessChanged()
}

// forgetContents drops every content, since the card may no longer allow it to be read.
func (c *Card) forgetContents() {
	for _, f := range c.files {
		f.forgetContents()
	}
	c.accessChanged()
}

// forgetWritten drops a content that was written. Cards link files across DFs, such
// as the EF_IMSI of a USIM and of DF_GSM, so any of the same size elsewhere goes too.
func (c *Card) forgetWritten(p codec.Path, record int) {
	written := c.file(p)
	delete(written.contents, record)
	for other, f := range c.files {
		alike := f.fcp.Size == written.fcp.Size && f.fcp.Structure == written.fcp.Structure
		if alike && other.Parent() != p.Parent() {
			f.forgetContents()
		}
	}
	if codec.IsARR(p.FID()) {
		c.forgetContents()
	}
	c.accessChanged()
}

// forgetSQNs drops the content of the files in which a sysmoISIM records each challenge.
// Those of all applications go, since a card may link them.
func (c *Card) forgetSQNs() {
	const fidSQN apdu.FID = 0xAF30
	for p, f := range c.files {
		if len(f.contents) > 0 && p.FID() == fidSQN {
			f.forgetContents()
		}
	}
}

// forgetPINStatus drops the FCP of every DF, since those say which PINs are enabled.
func (c *Card) forgetPINStatus() {
	for _, f := range c.files {
		if f.fcp.Structure == apdu.DF {
			f.fcp.Raw = nil
		}
	}
}

// distrust forgets all that may have changed without our knowing.
func (c *Card) distrust() {
	c.dropMisses()
	c.selected.ForgetAll()
	clear(c.files)
	c.keys.DoubtTries()
}
