package files

import (
	"bytes"
	"errors"
	"time"

	"hpsimfs/cardio/internal/cache"
	"hpsimfs/cardio/internal/link"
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
	if f.basic.app == nil {
		return f.pollWithoutAID()
	}
	o, err := f.sendPoll(f.statusOfApplication())
	if o.Kind == link.Refused {
		err = f.pollWithoutAID() // a card that has no application, or cannot name it, is still there
	}
	if err == nil {
		f.noteStatus(o)
	}
	return err
}

func (f *Files) pollWithoutAID() error {
	o, err := f.sendPoll(apdu.New(apdu.Status, 0, apdu.ReturnNothing, nil, 0))
	if o.Kind == link.Refused {
		return o.SW
	}
	return err
}

func (f *Files) sendPoll(cmd apdu.Command) (link.Outcome, error) {
	return f.receive(cmd, f.link.SendWithin(statusLimit, cmd, subject{codec.MF}))
}

// CheckRestart asks whether the application that was selected still is. It reports whether the card has restarted.
func (f *Files) CheckRestart() bool {
	if f.basic.app != nil && !f.IgnoreRestarts {
		o, _ := f.SendWithRetry(Command{Path: *f.basic.app, APDU: f.statusOfApplication()}) // a failure proves nothing; the link reports it to the session
		f.noteStatus(o)
	}
	return f.restarted
}

// statusOfApplication returns the STATUS that asks which application is active.
func (f *Files) statusOfApplication() apdu.Command {
	aid := f.basic.app.AID()
	if f.IsActive() {
		aid = f.aid // in full, so that T=0 needs no second APDU for the length
	}
	return apdu.New(apdu.Status, 0, link.ReturnDFName, nil, len(tlv.Encode(link.TagDFName, aid)))
}

// noteStatus looks for a restart in the outcome of that STATUS. Not every card can name its application,
// so one that does not name the right one is also asked for the current ADF.
func (f *Files) noteStatus(status link.Outcome) {
	if status.Kind != link.Done && status.Kind != link.Refused {
		return
	}
	adf := *f.basic.app
	if aid, _ := tlv.Unwrap(link.TagDFName, status.Data); bytes.HasPrefix(aid, adf.AID()) {
		f.missesInDoubt = false
		return
	}
	f.basic.forgetFile()
	fcp, o, err := f.sendSelect(&f.basic, adf, selectCommand(adf, true))
	if err == nil {
		f.missesInDoubt = false
		f.restarted = fcp.FID == apdu.MF || fcp.AID != nil && !bytes.HasPrefix(fcp.AID, adf.AID())
	} else {
		f.restarted = o.Kind == link.Refused && !Inconclusive(err)
	}
	f.missesInDoubt = f.missesInDoubt || f.restarted
}

// MissesInDoubt reports whether [Files.ConfirmMisses] has anything to confirm.
func (f *Files) MissesInDoubt() bool { return f.missesInDoubt }

// ConfirmMisses checks that the card has not restarted. An error means that the files which were not found may exist.
func (f *Files) ConfirmMisses() error {
	if f.missesInDoubt {
		f.CheckRestart()
	}
	switch {
	case f.restarted:
		return ErrRestarted
	case f.missesInDoubt:
		return MarkInconclusive(errors.New("the card does not say whether it has restarted, so a file that it did not find may be there"))
	default:
		return nil
	}
}

// dropMisses forgets the files that were not found, if that can no longer be confirmed.
func (f *Files) dropMisses() {
	if f.missesInDoubt {
		f.cache.Forget(cache.MissesInDoubt, codec.MF)
		f.missesInDoubt = false
		f.missesDropped++
	}
}

// MissesDropped returns how often unconfirmed misses were forgotten. A listing during which that happens must start over.
func (f *Files) MissesDropped() int { return f.missesDropped }
