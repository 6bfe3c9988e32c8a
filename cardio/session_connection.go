package cardio

import (
	"time"

	"hpsimfs/cardio/internal/absence"
	"hpsimfs/cardio/internal/link"
)

// resetLimit is how long a reader may take to disconnect, which takes seconds if it resets the card.
const resetLimit = 8 * time.Second

// connect connects to a card and initialises it.
func (s *Session) connect() error {
	if err := s.attach(); err != nil {
		return err
	}
	return s.initialise()
}

// attach connects to the card that is there now.
func (s *Session) attach() error {
	s.disconnect(false)
	connection, err := link.Call(s.link, s.transport.Connect, nil)
	if err != nil {
		return withReason(err)
	}
	s.connection = connection
	s.link.Connected(connection.T1)
	return nil
}

// initialise starts a card session (5.1.1), and disconnects if that fails.
func (s *Session) initialise() error {
	if s.connection.Shared {
		if err := s.beginTransaction(); err != nil {
			return err
		}
		defer s.endTransaction()
	}
	s.pace.Attempt()
	card := newCard(s.link, s.options, s.connection.Shared, s.vault)
	var err error
	if s.absence == absence.FailedPresence {
		err = withReason(card.files.Poll())
	}
	if err == nil {
		err = card.initialise()
	}
	events := s.link.TakeEvents()
	if events.Broken != nil {
		err = withReason(events.Broken)
	} else if events.Interrupted {
		err = errInterrupted
	}
	if err != nil {
		s.handleCardEvents(card.takeEvents())
		s.disconnect(false)
		return err
	}
	s.setCard(card)
	if events.Garbled {
		s.checkPresenceSoon()
	}
	return nil
}

// setCard makes an initialised card the session's.
func (s *Session) setCard(card *Card) {
	s.card = card
	s.absence, s.absenceErr = "", nil
	s.presenceInDoubt = false
	s.changed = true
	s.serveToolkit()
}

// forgetCard forgets the card, if there is one, and all that was read from it.
func (s *Session) forgetCard() {
	s.endToolkit()
	card := s.card
	s.card = nil
	if card != nil {
		card.app.forgetDoubtfulKeys()
		s.handleCardEvents(card.takeEvents())
	}
	s.changed = true
}

// reconnect starts a new card session with the card that is there.
func (s *Session) reconnect(forceReset bool) error {
	iccid := s.card.ICCID()
	s.forgetCard()
	s.disconnect(forceReset)
	if err := s.connect(); err != nil {
		s.drop(absenceAfterConnect(err, true), err)
		return err
	}
	if s.card.ICCID() != iccid {
		s.epoch++
	}
	return nil
}

// disconnect resets the card if it is ours alone, or if that is forced.
func (s *Session) disconnect(forceReset bool) {
	s.closeTransaction()
	reset := forceReset || !s.connection.Shared
	_ = s.link.DoUninterrupted(resetLimit, func() error { // a hung reader is disconnected again before the next connection
		s.transport.Disconnect(reset)
		return nil
	})
}
