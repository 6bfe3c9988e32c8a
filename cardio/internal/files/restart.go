package files

import (
	"bytes"
	"errors"
	"time"

	"hpsimfs/cardio/internal/cache"
	"hpsimfs/cardio/internal/link"
	"hpsimfs/cardio/internal/selection"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
	"hpsimfs/codec/tlv"
)

// This file finds out whether the card is still there, and whether it has restarted by
// itself, as after a dip in its power that its reader did not notice (14.5.2).

// statusLimit is how long the presence check waits for its answer.
const statusLimit = 4 * time.Second

// Restarted reports whether a restart has been noticed.
func (f *Files) Restarted() bool { return f.restarted }

// Poll is the presence check (TS 31.104 5.1.4). It also notices a restart, by what the card names as its application.
func (f *Files) Poll() error {
	if f.restarted {
		return nil // the card has answered just now, and is to be initialised first
	}
	adf, active := f.Active()
	if !active {
		return f.pollPlainly()
	}
	o, err := f.sendPoll(f.statusOfApplication(adf))
	if o.Kind == link.Refused {
		err = f.pollPlainly() // a card that has no application, or cannot name it, is still there
	}
	if err == nil {
		f.noteStatus(adf, o)
	}
	return err
}

func (f *Files) pollPlainly() error {
	o, err := f.sendPoll(apdu.New(apdu.Status, 0, apdu.ReturnNothing, nil, 0))
	if o.Kind == link.Refused {
		return o.SW
	}
	return err
}

func (f *Files) sendPoll(cmd apdu.Command) (link.Outcome, error) {
	return f.receive(cmd, f.link.SendWithin(statusLimit, cmd, subject{codec.MF}))
}

// CheckRestart asks whether the application that was selected still is, and returns [ErrRestarted] if not.
func (f *Files) CheckRestart() error {
	if adf, active := f.Active(); active {
		o, _ := f.Ask(Command{Path: adf, APDU: f.statusOfApplication(adf)}) // a failure proves nothing, and the session hears of it
		f.noteStatus(adf, o)
	}
	if f.restarted {
		return ErrRestarted
	}
	return nil
}

// tagDFName is the object in which STATUS names the application (11.1.2.2).
const tagDFName tlv.Tag = 0x84

// statusOfApplication returns the STATUS that asks which application is active.
func (f *Files) statusOfApplication(adf codec.Path) apdu.Command {
	const returnDFName = 0x01
	aid := adf.AID()
	if adf == f.inUse {
		aid = f.aid // in full, so that T=0 needs no second APDU for the length
	}
	return apdu.New(apdu.Status, 0, returnDFName, nil, len(tlv.Encode(tagDFName, aid)))
}

// noteStatus judges the outcome of that STATUS. Not every card can name its application,
// so one that does not name the right one is also asked for the current ADF.
func (f *Files) noteStatus(adf codec.Path, status link.Outcome) {
	if status.Kind != link.Done && status.Kind != link.Refused {
		return
	}
	basic := f.selected.Basic()
	if aid, _ := tlv.Unwrap(tagDFName, status.Data); bytes.HasPrefix(aid, adf.AID()) {
		basic.EndDoubt()
		return
	}
	basic.ForgetFile()
	fcp, o, err := f.sendSelect(basic, adf, selection.File(adf, true))
	if err == nil {
		basic.EndDoubt()
		f.restarted = fcp.FID == apdu.MF || fcp.AID != nil && !bytes.HasPrefix(fcp.AID, adf.AID())
	} else {
		f.restarted = o.Kind == link.Refused && !Inconclusive(err)
	}
	if f.restarted {
		basic.RaiseDoubt()
	}
}

// MissesInDoubt reports whether a file of the application was not found, and that is yet to be confirmed.
func (f *Files) MissesInDoubt() bool { return f.selected.Basic().InDoubt() }

// ConfirmMisses says why the files that were not found may be there all the same.
// A card that has restarted says "not found" for every file of the application.
func (f *Files) ConfirmMisses() error {
	if !f.MissesInDoubt() && !f.restarted {
		return nil
	}
	if err := f.CheckRestart(); err != nil || !f.MissesInDoubt() {
		return err
	}
	return NoAnswer(errors.New("the card does not say whether it has restarted, so a file that it did not find may be there"))
}

// dropMisses forgets the files that were not found, if that can no longer be confirmed.
func (f *Files) dropMisses() {
	if !f.MissesInDoubt() {
		return
	}
	f.cache.Forget(cache.MissesInDoubt, codec.MF)
	f.selected.Basic().EndDoubt()
	f.missesDropped++
}

// MissesDropped returns how often that has happened. Each time spoils a listing that is under way.
func (f *Files) MissesDropped() int { return f.missesDropped }
