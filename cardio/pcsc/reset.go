package pcsc

import (
	"errors"
	"slices"
	"time"

	"hpsimfs/cardio"
)

// Every reset here is a cold one, by SCardReconnect, for two reasons.
//
// A Type 2 UICC has another ATR after a warm reset (TS 102 221 6.5.3), and a card's make is known by the cold one.
//
// A reader may cut the power of a card that fails an exchange. libccid then reports the card absent, exactly once.
// If a single change of power gets that report, as the reset in SCardDisconnect would, pcscd calls the reader
// empty, for every program, until the card is put in again. In a cold reset, switching off uses up the report,
// and switching on finds the card.

// pollTime is more than the 0.4 s between two of pcscd's looks at a reader.
const pollTime = 500 * time.Millisecond

// reset resets the card that was connected to. If it was pulled, the one that is there now may be another program's.
func reset(svc service) error {
	if _, err := svc.Status(); errors.Is(err, cardWasRemoved) {
		return err
	}
	_, err := svc.Reconnect()
	return err
}

// resetExclusive resets a card that is ours alone. pcscd keeps a card powered
// between programs, and with it the keys that the last one verified.
func resetExclusive(svc service, c cardio.Connection) (_ cardio.Connection, err error) {
	c.T1, err = svc.Reconnect()
	if err != nil {
		return c, err
	}
	c.ATR, err = svc.Status() // the last program may have left that of a warm reset
	return c, err
}

func disconnectAndRelease(svc service) {
	svc.Disconnect(leaveCard)
	svc.Release()
}

// awaitInsertion waits while pcscd shows a card although the last event that it counted is a
// removal. That happens when pcscd got libccid's report of an absent card before our reset
// did. At its next poll pcscd will power the card up, which would end a new session.
func (r *reader) awaitInsertion(slots []Slot) {
	const limit, pause = 4 * pollTime, pollTime / 10
	for deadline := time.Now().Add(limit); ; slots, _ = listWith(r.establish) { // without pcscd, the connection fails
		i := slices.IndexFunc(slots, func(s Slot) bool { return s.Name == r.name && s.HasCard() })
		if i < 0 {
			return
		}
		removed := r.events != nil && (slots[i].Events-*r.events)%2 != 0
		if !removed || time.Now().After(deadline) { // a pcscd that has restarted counts anew
			r.events = &slots[i].Events
			return
		}
		time.Sleep(pause)
	}
}

// reviveAfter resets the readers that may explain a failure to connect, and reports whether
// a card answered. Another program, or a run that was killed, may have left a reader that
// seems empty, or a card that answers nothing until it is reset.
func (r *reader) reviveAfter(failure error) bool {
	slots, _ := listWith(r.establish) // without pcscd there is nothing to revive
	noCard := errors.Is(explain(failure, r.name), cardio.NoCard)
	found := false
	for _, slot := range slots {
		chosen := slot.Name == r.name
		anyWillDo := r.name == "" && r.selector == ""
		seemsEmpty := noCard && !slot.HasCard() && (chosen || anyWillDo)
		unresponsive := chosen && errors.Is(failure, unresponsiveCard)
		if (seemsEmpty || unresponsive) && r.revive(slot.Name) {
			found = true
		}
	}
	if found {
		time.Sleep(pollTime) // if the card has only just come, pcscd is about to power it up, which would end our session
	}
	return found
}

// revive has pcscd look into a reader afresh, and reports whether a card answers there.
func (r *reader) revive(name string) bool {
	svc, err := r.establish()
	if err != nil {
		return false
	}
	defer svc.Release()
	if _, err := svc.Connect(name, shareDirect); err != nil {
		return false
	}
	if _, err := svc.Reconnect(); err != nil {
		svc.Disconnect(leaveCard)
		return false
	}
	svc.Disconnect(unpowerCard) // so that the next reset is a cold one, whoever makes it
	return true
}
