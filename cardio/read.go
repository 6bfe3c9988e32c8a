package cardio

import (
	"errors"
	"maps"

	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

const (
	// maxTransparent is what the 15 bits of an offset reach (TS 102 221 11.1.3).
	maxTransparent = 0x8000
	// minChunk bounds the APDUs of a file whose card sends less than it is asked for.
	minChunk = 32
)

// file is what is known of a file. Record 0 is the content of a transparent one.
type file struct {
	fcp      apdu.FCP // Raw is nil until it is known
	missing  error
	contents map[int][]byte
	refused  error // holds for every record, until a key or a rule changes
}

func (c *Card) file(p codec.Path) *file {
	f := c.files[p]
	if f == nil {
		f = &file{contents: map[int][]byte{}}
		c.files[p] = f
	}
	return f
}

// learn records an FCP, and drops what peek read if the FCP shows that to be another file's.
func (c *Card) learn(p codec.Path, fcp apdu.FCP) {
	f := c.file(p)
	if f.fcp.Raw == nil {
		maps.DeleteFunc(f.contents, func(_ int, b []byte) bool {
			return fcp.SFI != codec.Describe(p).SFI || len(b) != fcp.ContentSize()
		})
	}
	f.fcp = fcp
	c.learnKeys(p, fcp)
}

// forget drops all that is known of a file and of those below it.
func (c *Card) forget(p codec.Path) {
	maps.DeleteFunc(c.files, func(other codec.Path, _ *file) bool { return other.Within(p) })
	c.accessChanged()
}

// accessChanged notes that the card may now allow or refuse other things.
func (c *Card) accessChanged() {
	for _, f := range c.files {
		f.refused = nil
	}
	c.session.changed = true
}

// FCP returns a file's control parameters.
func (c *Card) FCP(p codec.Path) (apdu.FCP, error) {
	f := c.file(p)
	if f.fcp.Raw != nil || f.missing != nil {
		return f.fcp, f.missing
	}
	_, err := c.selectFile(p, true)
	if errors.Is(err, NotFound) {
		f.missing = err
	}
	return f.fcp, err
}

// Read returns a record, or for record 0 the whole of a transparent file.
func (c *Card) Read(p codec.Path, record int) ([]byte, error) {
	fcp, err := c.contentFCP(p, record)
	if err != nil {
		return nil, err
	}
	f := c.file(p)
	if f.refused != nil {
		return nil, f.refused
	}
	if content, ok := f.contents[record]; ok {
		return content, nil
	}
	content, err := c.fetch(p, record, fcp.ContentSize())
	if err == nil {
		f.contents[record] = content
	} else if reason := ReasonOf(err); reason == PINRequired || reason == Blocked || reason == Deactivated {
		f.refused = err
	}
	return content, err
}

// contentFCP returns the FCP of a file whose record, or whose bytes, can be read and written.
func (c *Card) contentFCP(p codec.Path, record int) (apdu.FCP, error) {
	fcp, err := c.FCP(p)
	switch {
	case err != nil:
		return fcp, err
	case record > fcp.Records || record < 0:
		return fcp, NotFound.Errorf("%s has no record %d", p, record)
	case record == 0 && fcp.Structure != apdu.Transparent:
		return fcp, CardError.Errorf("%s is not a transparent file, but of the structure %s", p, fcp.Structure)
	case fcp.Deactivated && !fcp.UsableWhenDeactivated:
		return fcp, errDeactivated(p)
	case fcp.ContentSize() > maxTransparent:
		return fcp, CardError.Errorf("%s claims %d bytes, and READ BINARY reaches %d", p, fcp.Size, maxTransparent)
	}
	return fcp, nil
}

func errDeactivated(p codec.Path) error {
	return Deactivated.Errorf("%s is deactivated; `activate %[1]s` on ctl brings it back", p)
}

func (c *Card) fetch(p codec.Path, record, size int) ([]byte, error) {
	content := make([]byte, 0, size)
	for len(content) < size {
		cmd := apdu.ReadBinaryAt(len(content), min(size-len(content), apdu.MaxData))
		if record > 0 {
			cmd = apdu.ReadRecordAt(record, size)
		}
		data, err := c.onFile(p, codec.Read, cmd)
		if err != nil {
			return nil, err
		}
		if n := len(data); n > cmd.Le || n < cmd.Le && (record > 0 || n < minChunk) {
			return nil, CardError.Errorf("%s: the card sent %d bytes where its FCP promised %d", p, n, cmd.Le)
		}
		content = append(content, data...)
	}
	return content, nil
}

// onFile sends a command to a file, and explains a refusal.
func (c *Card) onFile(p codec.Path, op codec.Operation, cmd apdu.Command) ([]byte, error) {
	ch, err := c.reach(p)
	if err != nil {
		return nil, err
	}
	r, err := c.link.exchange(cmd.OnChannel(ch.number), p)
	switch {
	case err != nil || r.SW.Success():
		return r.Data, err
	case r.SW == apdu.SecurityNotMet:
		return nil, c.denial(p, op)
	case r.SW == apdu.DataInvalidated || r.SW == apdu.FileDeactivated:
		return nil, Deactivated.Errorf("%s, or a DF above it, is deactivated: %w", p, r.SW)
	default:
		c.noteLostSelection(r.SW)
		return nil, refusal(cmd.INS, p, r.SW)
	}
}

// peek is Read for a file whose FCP is not needed. In the current DF it tries the
// standard's SFI first, which saves the two APDUs of a SELECT. The size is a guess.
func (c *Card) peek(p codec.Path, record, size int) ([]byte, error) {
	f, sfi := c.file(p), codec.Describe(p).SFI
	if content, ok := f.contents[record]; ok {
		return content, nil
	}
	if f.fcp.Raw != nil || f.missing != nil || sfi == 0 || !c.basic.dfKnown || c.basic.df != p.Parent() {
		return c.Read(p, record)
	}
	cmd := apdu.New(apdu.ReadBinary, apdu.BinaryBySFIFlag|sfi, 0, nil, size)
	if record > 0 {
		for _, other := range f.contents {
			size = len(other)
		}
		cmd = apdu.New(apdu.ReadRecord, byte(record), sfi<<3|apdu.AbsoluteRecord, nil, size)
	}
	c.basic.ef = codec.MF
	r, err := c.link.exchange(cmd, p)
	if err != nil || !r.SW.Success() || len(r.Data) == 0 || size != apdu.MaxLe && len(r.Data) != size {
		return c.Read(p, record)
	}
	f.contents[record] = r.Data
	return r.Data, nil
}

// Context returns what the decoder of a file needs from other files.
func (c *Card) Context(p codec.Path) codec.Context {
	return codec.Context{
		AD: func() []byte {
			ad, _ := c.Read(p.Parent().Child(codec.FIDAD), 0) // without it the MNC is unknown
			return ad
		},
		Directory: func(aid []byte) string {
			for app := range c.Applications() {
				if app.Path == codec.ADF(aid) {
					return app.Name
				}
			}
			return c.app.Name // the only one that may go by a longer AID than EF_DIR's
		},
	}
}
