package cardio

import (
	"bytes"
	"cmp"

	"hpsimfs/cardio/internal/files"
	"hpsimfs/codec"
)

// Context returns what the decoder of a file needs from other files. To the decoder, a file that cannot be read is unknown.
func (c *Card) Context(p codec.Path) codec.Context { return c.context(p, func(error) {}) }

// WithContext runs f with the Context of a file. It fails if the card garbled one of the
// other files, which a decoder could not tell from a file that is absent.
func (c *Card) WithContext(p codec.Path, f func(codec.Context) error) error {
	var failure error
	err := f(c.context(p, func(err error) { failure = err }))
	return cmp.Or(failure, err)
}

func (c *Card) context(p codec.Path, failed func(error)) codec.Context {
	return codec.Context{
		AD: func() []byte {
			ad, err := c.Read(p.Parent().Child(codec.FIDAD), 0)
			if files.Inconclusive(err) {
				failed(err)
			}
			return ad
		},
		Directory: func(aid []byte) string {
			for app, err := range c.Directory() {
				if err != nil {
					failed(err)
				} else if app.Path == codec.ADF(aid) {
					return app.Name
				}
			}
			if bytes.HasPrefix(c.files.AID(), aid) {
				return c.app.inUse.Name // the application in use may go by a longer AID than EF_DIR's
			}
			return codec.DirectoryName(aid)
		},
	}
}
