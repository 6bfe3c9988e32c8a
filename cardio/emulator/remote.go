package emulator

import (
	"bytes"
	"cmp"
	"slices"

	"hpsimfs/cardio/ota"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
	"hpsimfs/codec/cat"
)

// remoteSession runs a server's scripts, and notes what they change.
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

// startScript returns the function that runs a script without a target. Such a script is for the security
// domain, which beyond the standard manages files too: from the MF, with 7FFF standing for the HPSIM,
// and with SELECT by AID. A server thus needs to know no AID, and older servers send no target.
func (s *remoteSession) startScript() func([]byte) apdu.Response {
	c := s.card
	ch := &channel{app: c.mainApplication(), df: c.files[codec.MF], remote: s}
	return func(command []byte) apdu.Response {
		cmd, sw := parseCommand(command)
		switch {
		case sw != apdu.OK:
			return status(sw)
		case cmd.INS == apdu.Status:
			return ota.AnswerGetStatus(cmd, c.registry())
		case cmd.INS == apdu.SetStatus:
			return status(c.setStatus(cmd))
		default:
			return c.manageFile(ch, cmd)
		}
	}
}

// startTargeted is startScript for a script with a target, or nil if the card has no such application.
// The file manager of an ADF goes by the ADF's AID, or the start of it, and begins in the ADF (TS 102 226 7.3).
func (s *remoteSession) startTargeted(aid []byte) func([]byte) apdu.Response {
	c := s.card
	if string(aid) == ota.SecurityDomain {
		return s.startScript()
	}
	matches := c.matching(aid)
	if len(matches) == 0 {
		return nil
	}
	app := cmp.Or(withAID(matches, aid), matches[0])
	ch := &channel{app: app, df: c.adf(app), remote: s}
	return func(command []byte) apdu.Response {
		cmd, sw := parseCommand(command)
		switch {
		case sw != apdu.OK:
			return status(sw)
		case cmd.Channel() != 0: // TS 102 226 5.3
			return status(apdu.ChannelUnsupported)
		case cmd.INS == apdu.Select && cmd.P1 == apdu.SelectByAID: // TS 102 226 7.1
			return status(apdu.IncorrectP1P2)
		}
		r := c.manageFile(ch, cmd)
		if cmd.Le == 0 {
			r.Data = nil // TS 102 226 5.2.1.1
		}
		return r
	}
}

// manageFile runs a command of TS 102 226 table 7.1.
func (c *Card) manageFile(ch *channel, cmd apdu.Command) apdu.Response {
	switch cmd.INS {
	case apdu.Select, apdu.UpdateBinary, apdu.ReadRecord, apdu.UpdateRecord, apdu.SearchRecord,
		apdu.Increase, apdu.RetrieveData, apdu.SetData, apdu.ActivateFile, apdu.DeactivateFile:
		return c.execute(ch, cmd)
	case apdu.ReadBinary:
		r := c.execute(ch, cmd)
		if r.SW == apdu.OK && cmd.Le == apdu.MaxLe { // in a script, Le 00 reaches to the end of the file
			_, offset := binaryAddress(cmd)
			r.Data = ch.ef.Data[offset:]
		}
		return r
	default:
		return status(apdu.UnknownInstruction)
	}
}

func (c *Card) registry() (apps []ota.Application) {
	for _, app := range c.image.Applications {
		apps = append(apps, ota.Application{AID: app.AID, Locked: app.Locked})
	}
	return apps
}

// setStatus is SET STATUS, to lock or unlock an application (GlobalPlatform 11.10).
func (c *Card) setStatus(cmd apdu.Command) apdu.SW {
	wanted, sw := ota.ParseSetStatus(cmd)
	if sw != apdu.OK {
		return sw
	}
	matches := c.matching(wanted.AID)
	app := withAID(matches, wanted.AID)
	if len(matches) == 1 {
		app = matches[0]
	}
	switch {
	case app == nil:
		return apdu.ReferenceNotFound
	case app.Locked == wanted.Locked:
		return apdu.ConditionsNotMet
	default:
		return change(c, &app.Locked, wanted.Locked)
	}
}

// refresh returns the least disruptive REFRESH that covers the changes, if there are any.
func (s *remoteSession) refresh() (qualifier byte, objects cat.Objects, needed bool) {
	newIdentity := slices.ContainsFunc(s.changed, holdsIdentity)
	newAD := slices.ContainsFunc(s.changed, func(p codec.Path) bool { return p.FID() == codec.FIDAD })
	files, listed := s.fileList()
	switch {
	case !slices.Equal(s.wasLocked, s.card.locks()):
		return cat.RefreshUICCReset, nil, true
	case len(s.changed) == 0:
		return 0, nil, false
	case newIdentity && listed:
		return cat.RefreshSessionReset, files, true
	case newIdentity:
		return cat.RefreshUICCReset, nil, true
	case !listed:
		return cat.RefreshInitAllFiles, nil, true
	case newAD: // initialisation reads it
		return cat.RefreshInitFiles, files, true
	default:
		return cat.RefreshFiles, files, true
	}
}

// holdsIdentity reports whether a change of a file allows only a REFRESH that resets (TS 31.111 6.4.7.1, 6.4.7.7).
func holdsIdentity(p codec.Path) bool {
	name := codec.Describe(p).Name
	return name == "EF_IMSI" || name == "EF_SUPI_NAI"
}

// fileList names the changed files for a REFRESH, if a file list can name them all.
func (s *remoteSession) fileList() (objects cat.Objects, listed bool) {
	const maxListed = 11 // of the deepest paths, so that they fit in one command
	var paths [][]byte
	for _, p := range s.changed {
		if len(paths) == maxListed || !s.terminalCanName(p) {
			return nil, false
		}
		paths = append(paths, p.FromMF())
	}
	return cat.Objects{cat.FileList(paths)}, true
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
