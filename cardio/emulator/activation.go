package emulator

import (
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

// setActivation is DEACTIVATE FILE and ACTIVATE FILE (11.1.14, 11.1.15).
func (c *Card) setActivation(ch *channel, cmd apdu.Command) apdu.Response {
	f, sw := c.activationTarget(ch, cmd)
	if sw != apdu.OK {
		return status(sw)
	}
	deactivates := cmd.INS == apdu.DeactivateFile
	switch {
	case f.Path == codec.MF, f.terminated():
		return status(apdu.ConditionsNotMet)
	case !c.allowed(ch, f, cmd.INS):
		return status(apdu.SecurityNotMet)
	case deactivates && f.Deactivated: // 11.1.14.1; a warning does not stop a remote script
		c.setCurrent(ch, f)
		return status(apdu.FileDeactivated)
	}
	edited := f.File
	edited.Deactivated = deactivates
	sw = c.changeFile(ch, f, edited)
	if sw != apdu.OK {
		return status(sw)
	}
	c.setCurrent(ch, f)
	return status(apdu.OK)
}

// activationTarget returns the file that the command names, or else the current EF.
func (c *Card) activationTarget(ch *channel, cmd apdu.Command) (*file, apdu.SW) {
	byFID := cmd.P1 == apdu.SelectByFID
	byPath := cmd.P1 == apdu.SelectFromMF || cmd.P1 == apdu.SelectFromDF
	switch {
	case cmd.P2 != 0, !byFID && !byPath:
		return nil, apdu.IncorrectP1P2
	case byPath || len(cmd.Data) > 0:
		return c.locate(ch, cmd)
	case ch.ef == nil:
		return nil, apdu.NoCurrentEF
	default:
		return ch.ef, apdu.OK
	}
}

// terminated reports whether a file is out of use for good (table 11.7b).
func (f *file) terminated() bool { return f.Deactivated && f.fcp.Terminated }

// usable reports whether an EF's state lets it be read and updated (11.1.14.1).
func (f *file) usable() bool { return !f.Deactivated || f.fcp.UsableWhenDeactivated && !f.terminated() }
