package emulator

import (
	"encoding/binary"

	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

// The bits of SELECT's P2 that go only with a selection by AID (11.1.1.2).
const (
	occurrenceMask  = 0x03
	firstOccurrence = 0x00
	lastOccurrence  = 0x01
	nextOccurrence  = 0x02
	terminateApp    = 0x40
)

// selectFile is SELECT (11.1.1).
func (c *Card) selectFile(ch *channel, cmd apdu.Command) apdu.Response {
	returned := cmd.P2 &^ (occurrenceMask | terminateApp)
	knownReturn := returned == apdu.ReturnFCP || returned == apdu.ReturnNothing
	usesApplicationBits := cmd.P2 != returned
	if !knownReturn || (usesApplicationBits && cmd.P1 != apdu.SelectByAID) {
		return status(apdu.IncorrectP1P2)
	}
	find := c.locate
	if cmd.P1 == apdu.SelectByAID {
		find = c.selectApplication
	}
	f, sw := find(ch, cmd)
	if sw != apdu.OK {
		return status(sw)
	}
	r := status(apdu.OK)
	if returned == apdu.ReturnFCP {
		r.Data = c.currentFCP(ch, f)
	}
	if returned == apdu.ReturnFCP && len(cmd.Data) == 0 {
		r = c.answerUpToLe(ch, cmd, r.Data)
	}
	if r.SW != apdu.OK {
		return r // after 6Cxx the command comes again, and must start from the same DF
	}
	c.setCurrent(ch, f)
	if cmd.P2&terminateApp != 0 {
		*ch = channel{df: c.files[codec.MF], remote: ch.remote}
	}
	r.SW = f.selectionStatus()
	return r
}

// selectionStatus warns of a file that is out of use (10.2.1.3).
func (f *file) selectionStatus() apdu.SW {
	switch {
	case f.terminated():
		return apdu.FileTerminated
	case f.Deactivated:
		return apdu.FileDeactivated
	default:
		return apdu.OK
	}
}

func (c *Card) setCurrent(ch *channel, f *file) {
	ch.record = 0
	if f.fcp.Structure == apdu.DF {
		ch.df = f
		ch.ef = nil
		return
	}
	ch.df = c.files[f.Path.Parent()]
	ch.ef = f
}

// currentFCP returns a file's FCP with the life cycle and the PINs as they are now. The
// qualifier of the universal PIN is that of the channel's application, or else of the MF (9.5.2).
func (c *Card) currentFCP(ch *channel, f *file) []byte {
	fcp := f.fcp
	if used, stated := c.environmentDF(ch).fcp.UniversalPINUsage(); stated {
		fcp = fcp.WithUniversalPINUsage(used)
	}
	return fcp.Restate(f.Deactivated, func(listed apdu.KeyStatus) bool { return c.enabled(f.Path, listed) })
}

// locate finds the file that P1 and the data name, other than by AID (8.4).
func (c *Card) locate(ch *channel, cmd apdu.Command) (*file, apdu.SW) {
	var f *file
	n := len(cmd.Data)
	switch cmd.P1 {
	case apdu.SelectByFID:
		if n == 0 {
			f = c.files[codec.MF]
			break
		}
		if n != 2 {
			return nil, apdu.LcInconsistent
		}
		f = c.byFID(ch, apdu.FID(binary.BigEndian.Uint16(cmd.Data)))
	case apdu.SelectChildDF:
		if n != 2 {
			return nil, apdu.LcInconsistent
		}
		f = onlyDF(c.byPath(ch, ch.df.Path, cmd.Data))
	case apdu.SelectParent:
		if n != 0 {
			return nil, apdu.LcInconsistent
		}
		if ch.df.Path != codec.MF {
			f = c.files[ch.df.Path.Parent()]
		}
	case apdu.SelectFromMF, apdu.SelectFromDF:
		if n == 0 || n%2 != 0 {
			return nil, apdu.LcInconsistent
		}
		from := ch.df.Path
		if cmd.P1 == apdu.SelectFromMF {
			from = codec.MF
		}
		f = c.byPath(ch, from, cmd.Data)
	default:
		return nil, apdu.IncorrectP1P2
	}
	if f == nil {
		return nil, apdu.FileNotFound
	}
	if c.busyOnOtherChannel(ch, f) {
		return nil, apdu.ConditionsNotMet
	}
	return f, apdu.OK
}

func onlyDF(f *file) *file {
	if f == nil || f.fcp.Structure != apdu.DF {
		return nil
	}
	return f
}

// byFID looks among the current DF's children, its parent, and the DFs beside it (8.4.1).
func (c *Card) byFID(ch *channel, fid apdu.FID) *file {
	if fid == apdu.MF {
		return c.files[codec.MF]
	}
	if f := c.byPath(ch, ch.df.Path, fid.Bytes()); f != nil {
		return f
	}
	if ch.df.Path.IsADF() {
		return nil // no DF is beside an ADF (table 8.1)
	}
	parent := ch.df.Path.Parent()
	if parent.FID() == fid {
		return c.files[parent]
	}
	return onlyDF(c.files[parent.Child(fid)])
}

func (c *Card) byPath(ch *channel, from codec.Path, fids []byte) *file {
	var app []byte
	if ch.app != nil {
		app = ch.app.AID
	}
	return c.files[from.Follow(fids, app)]
}
