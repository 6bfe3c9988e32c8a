package modem

import (
	"bytes"
	"errors"
	"slices"

	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

// selection is what the session has selected, in a form that a new channel can be brought to.
// Clause numbers are those of TS 102 221.
type selection struct {
	application *apdu.Command  // the last SELECT by AID
	path        []apdu.Command // the SELECTs since, from the last that did not depend on the current DF
	// moved says that another command has moved the current EF or record, so the SELECTs do not lead there.
	moved bool
	// lost says that a channel was restored after that, so its current EF is not the session's.
	lost bool
}

var (
	selectMF  = apdu.New(apdu.Select, apdu.SelectByFID, apdu.ReturnNothing, apdu.MF.Bytes(), 0)
	selectADF = apdu.New(apdu.Select, apdu.SelectByFID, apdu.ReturnNothing, apdu.CurrentADF.Bytes(), 0)
)

func isByAID(cmd apdu.Command) bool { return cmd.INS == apdu.Select && cmd.P1 == apdu.SelectByAID }

// isAbsolute reports whether a command selects the same file from every DF (8.4).
func isAbsolute(cmd apdu.Command) bool {
	namesRoot := len(cmd.Data) == 0 || bytes.Equal(cmd.Data, selectMF.Data) || bytes.Equal(cmd.Data, selectADF.Data)
	return cmd.INS == apdu.Select && (cmd.P1 == apdu.SelectFromMF || cmd.P1 == apdu.SelectByFID && namesRoot)
}

// selected reports whether a SELECT has found its file (10.2.1).
func selected(sw apdu.SW) bool {
	return sw.Success() || sw.Warning() || sw.Group() == apdu.ResponseWaiting
}

// addressing reports whether a command works on the current EF, and whether it moves that or its record pointer.
func addressing(cmd apdu.Command) (usesCurrent, moves bool) {
	const modeMask, sfiShift = 0x07, 3 // of a record command's P2 (11.1.5.2)
	switch cmd.INS {
	case apdu.ReadBinary, apdu.UpdateBinary:
		bySFI := cmd.P1&apdu.BinaryBySFIFlag != 0
		return !bySFI, bySFI
	case apdu.ReadRecord, apdu.UpdateRecord, apdu.SearchRecord:
		bySFI := cmd.P2>>sfiShift != 0
		return !bySFI, bySFI || cmd.P2&modeMask < apdu.AbsoluteRecord
	case apdu.ActivateFile, apdu.DeactivateFile:
		return len(cmd.Data) == 0, len(cmd.Data) > 0
	case apdu.Increase, apdu.RetrieveData, apdu.SetData:
		return true, true
	default:
		return false, false
	}
}

// follow notes what a command has done to the selection.
func (s *selection) follow(cmd apdu.Command, sw apdu.SW) {
	if cmd.INS != apdu.Select {
		_, moves := addressing(cmd)
		s.moved = s.moved || moves
		return
	}
	if !selected(sw) {
		return
	}
	cmd.P2 |= apdu.ReturnNothing
	cmd.Le = 0
	cmd.Data = slices.Clone(cmd.Data)
	switch {
	case isByAID(cmd):
		*s = selection{application: &cmd}
	case isAbsolute(cmd):
		s.path = []apdu.Command{cmd}
	default:
		s.path = append(s.path, cmd)
	}
	s.moved = false
	s.lost = false
}

// isAtICCID reports whether the last SELECT named EF_ICCID.
func (s *selection) isAtICCID() bool {
	return len(s.path) > 0 && bytes.HasSuffix(s.path[len(s.path)-1].Data, codec.FIDICCID.Bytes())
}

// steps returns the SELECTs that a new channel needs before a command. Active is the AID that is already selected there, or nil.
func (s *selection) steps(next apdu.Command, active []byte) (steps []apdu.Command) {
	if isByAID(next) {
		return nil
	}
	root := selectMF
	if s.application != nil {
		root = selectADF
		if !bytes.Equal(s.application.Data, active) {
			steps = append(steps, *s.application)
		}
	}
	switch {
	case isAbsolute(next):
		return steps
	case len(s.path) > 0 && isAbsolute(s.path[0]), len(steps) > 0:
		return append(steps, s.path...)
	default:
		return append([]apdu.Command{root}, s.path...)
	}
}

var errNotRestored = errors.New("the card no longer selects the file that it had")

// restore runs those SELECTs.
func (s *selection) restore(c *channel, next apdu.Command) error {
	s.lost = s.moved
	for _, step := range s.steps(next, c.application) {
		r, err := c.run(step)
		if err != nil {
			return err
		}
		if !selected(r.SW) {
			return errNotRestored
		}
	}
	return nil
}
