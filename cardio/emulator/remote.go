package emulator

import (
	"bytes"
	"slices"

	"hpsimfs/cardio/ota"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
	"hpsimfs/codec/cat"
)

// remoteSession runs the scripts of one poll, and notes what they change.
type remoteSession struct {
	card      *Card
	changed   []codec.Path
	wasLocked []bool
}

func (c *Card) newRemoteSession() *remoteSession {
	return &remoteSession{card: c, wasLocked: c.locks()}
}

func (c *Card) locks() (locked []bool) {
	for _, app := range c.image.Applications {
		locked = append(locked, app.Locked)
	}
	return locked
}

// startScript returns what runs the commands of one script. A script starts at the MF,
// with 7FFF standing for the HPSIM (TS 102 226 7.2, 7.3).
func (s *remoteSession) startScript() func([]byte) apdu.Response {
	c := s.card
	ch := &channel{app: c.mainApplication(), df: c.files[codec.MF], remote: s}
	return func(command []byte) apdu.Response {
		cmd, sw := parseCommand(command)
		if sw != apdu.OK {
			return status(sw)
		}
		switch cmd.INS {
		case apdu.Select, apdu.ReadBinary, apdu.UpdateBinary, apdu.ReadRecord, apdu.UpdateRecord,
			apdu.SearchRecord, apdu.ActivateFile, apdu.DeactivateFile:
			return c.execute(ch, cmd)
		case apdu.Status:
			return c.getStatus(cmd)
		case apdu.SetStatus:
			return status(c.setStatus(cmd))
		default:
			return status(apdu.UnknownInstruction)
		}
	}
}

// getStatus is GET STATUS for applications (GlobalPlatform 11.4).
func (c *Card) getStatus(cmd apdu.Command) apdu.Response {
	prefix, sw := ota.ParseGetStatus(cmd)
	if sw != apdu.OK {
		return status(sw)
	}
	var data []byte
	for _, app := range c.matching(prefix) {
		data = append(data, ota.Application{AID: app.AID, Locked: app.Locked}.Bytes()...)
	}
	if data == nil {
		return status(apdu.ReferenceNotFound)
	}
	return success(data)
}

// setStatus is SET STATUS, to lock or unlock an application (GlobalPlatform 11.10).
func (c *Card) setStatus(cmd apdu.Command) apdu.SW {
	wanted, sw := ota.ParseSetStatus(cmd)
	if sw != apdu.OK {
		return sw
	}
	matches := c.matching(wanted.AID)
	if len(matches) != 1 {
		return apdu.ReferenceNotFound
	}
	return change(c, &matches[0].Locked, wanted.Locked)
}

// refresh returns the mildest REFRESH that covers the changes, if there are any.
func (s *remoteSession) refresh() (qualifier byte, objects cat.Objects, needed bool) {
	if !slices.Equal(s.wasLocked, s.card.locks()) {
		return cat.RefreshUICCReset, nil, true
	}
	const maxListed = 11 // of the deepest paths, so that they fit in one command
	qualifier = cat.RefreshFiles
	var paths [][]byte
	for _, p := range s.changed {
		if len(paths) == maxListed || !s.terminalCanName(p) {
			return cat.RefreshInitAllFiles, nil, true
		}
		if p.FID() == codec.FIDIMSI || p.FID() == codec.FIDAD { // initialisation reads these two files
			qualifier = cat.RefreshInitFiles
		}
		paths = append(paths, p.FromMF())
	}
	return qualifier, cat.Objects{cat.FileList(paths)}, paths != nil
}

// terminalCanName reports whether a file has a path from the MF for the terminal.
// In such a path, 7FFF stands only for the application that the terminal has selected.
func (s *remoteSession) terminalCanName(p codec.Path) bool {
	if p.Root() == codec.MF {
		return true
	}
	selected := s.card.channels[0].app
	return selected != nil && bytes.Equal(p.AID(), selected.AID)
}
