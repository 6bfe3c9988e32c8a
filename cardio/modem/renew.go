package modem

import (
	"errors"
	"slices"
	"time"

	"hpsimfs/cardio"
)

// This file replaces the channel in use, and makes sure that the new one is on the same card.

// open takes a new channel in place of any that we have. The old one is closed first,
// since it may be the last that was free, or have a file that is not shareable.
func (m *Modem) open(avoidFirst bool) error {
	m.closeChannels()
	m.isNew = true
	// A card has few channels, so one that the modem will not close is used again.
	if i := slices.IndexFunc(m.unclosed, (*channel).mayClose); i >= 0 {
		m.channel = m.unclosed[i]
		m.unclosed = slices.Delete(m.unclosed, i, i+1)
		m.channel.note(reused)
		return m.channel.checkNew()
	}
	opened, err := m.port.openChannel(m.method)
	if err != nil {
		return err
	}
	// After a restart the card gives the modem channel 1. Any other is then closed, which the card says at once.
	if avoidFirst && (opened.number == 1 || opened.session == "1") {
		if second, err := m.port.openChannel(m.method); err == nil { // or else the first has to do
			m.unclosed = append(m.unclosed, opened)
			opened = second
		}
	}
	for _, old := range m.unclosed {
		if old.number == opened.number && old.session == opened.session {
			old.note(lost)
		}
		old.close()
		old.note(otherOpened)
	}
	m.dropGone()
	m.channel = opened
	opened.noteDelay()
	opened.answeredAt = time.Now() // the time of those closes must not count against its next answer too
	return opened.checkNew()
}

// identify compares the ICCID on a new channel with the session's, or takes it if that is not known.
func (m *Modem) identify() error {
	iccid, err := m.channel.readICCID()
	switch {
	case errors.Is(err, errNoICCID) && m.iccid == "":
		return nil
	case errors.Is(err, errNoICCID):
		return cardio.NoCard.Errorf("the card in the modem at %s %w, so it cannot be recognised; try again", m.device, err)
	case err != nil:
		return err
	case m.iccidKnown && iccid != m.iccid:
		return cardio.NoCard.Errorf("the card in the modem at %s was replaced", m.device)
	}
	m.iccid, m.iccidKnown = iccid, true
	return nil
}

// reopen is open for the session's card.
func (m *Modem) reopen() error {
	err := m.checkCardStayed()
	if err == nil {
		err = m.open(true)
	}
	if err == nil {
		err = m.identify()
	}
	if err != nil {
		m.closeChannels()
	}
	m.justChecked = err == nil
	return err
}

// checkCardStayed checks that a card without an ICCID was not replaced. The only sign of
// that is a channel that is still ours.
func (m *Modem) checkCardStayed() error {
	switch {
	case m.iccid != "":
		return nil
	case m.channel == nil && m.port.repeating: // the channel was lost in the first call
		return errClosed
	case m.channel == nil:
		return nil
	}
	m.channel.note(doubted)
	if err := m.channel.confirm(true); !errors.Is(err, errLate) {
		return err
	}
	return errClosed
}

// renew is reopen, and says why a modem refuses.
func (m *Modem) renew() error {
	err := m.reopen()
	switch {
	case isRefusal(err):
		return m.diagnose(err)
	case errors.Is(err, errClosed), errors.Is(err, errLate):
		return m.unsent(err)
	default:
		return err
	}
}

// closeChannels stops using our channel, and closes what it can. While the modem owes an answer, sleeps or is busy, that is left to a later call.
func (m *Modem) closeChannels() {
	if m.channel != nil {
		m.unclosed = append(m.unclosed, m.channel)
		m.channel = nil
	}
	for _, c := range m.unclosed {
		c.close()
	}
	m.dropGone()
}

func (m *Modem) dropGone() {
	m.unclosed = slices.DeleteFunc(m.unclosed, func(c *channel) bool { return c.state == gone })
}

// closeAll is closeChannels for the end of a run, and reports whether no channel is left.
func (m *Modem) closeAll() bool {
	noneLeft := func() bool { return m.channel == nil && len(m.unclosed) == 0 && m.port.opening == nil }
	if noneLeft() || m.synchronise() != nil {
		return noneLeft()
	}
	m.closeChannels()
	if !noneLeft() {
		_ = m.open(false) // only this tells a channel that is gone from one behind a busy modem
		m.closeChannels()
	}
	return noneLeft()
}

// synchronise waits until the modem owes no answer. A late answer may name a channel, which is then to be closed.
func (m *Modem) synchronise() error {
	if err := m.port.synchronise(); err != nil {
		return err
	}
	late := m.port.opening
	m.port.opening = nil
	r, _ := parseResponse(m.port.lines.lateData) // a malformed response names no channel
	if late != nil && late.takeIdentifier(m.port.lines.lateData, r) == nil {
		m.unclosed = append(m.unclosed, late)
	}
	return nil
}
