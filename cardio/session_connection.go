package cardio

import (
	"time"

	"hpsimfs/cardio/internal/absence"
	"hpsimfs/cardio/internal/link"
)

// resetLimit is how long a reader may take to let go of a card, which takes seconds if it resets it.
const resetLimit = 8 * time.Second

// connect takes hold of a card and initialises it.
func (s *Session) connect() error {
	if err := s.attach(); err != nil {
		return err
	}
	return s.initialise()
}

// attach takes hold of the card that is there now.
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

// initialise starts a card session (5.1.1), or lets go of a card that fails to.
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
		s.hear(card.takeNews())
		s.disconnect(false)
		return err
	}
	s.keep(card)
	if events.Garbled {
		s.checkPresenceSoon()
	}
	return nil
}

// keep makes an initialised card the session's.
func (s *Session) keep(card *Card) {
	s.card = card
	s.absence, s.absenceErr = "", nil
	s.suspect = false
	s.changed = true
	s.serveToolkit()
}

// letGo forgets the card, if there is one, and all that was read from it.
func (s *Session) letGo() {
	s.endToolkit()
	card := s.card
	s.card = nil
	if card != nil {
		card.app.retire()
		s.hear(card.takeNews())
	}
	s.changed = true
}

// reconnect starts a new card session with the card that is there.
func (s *Session) reconnect(forceReset bool) error {
	iccid := s.card.ICCID()
	s.letGo()
	s.disconnect(forceReset)
	if err := s.connect(); err != nil {
		s.drop(absenceAfterSearch(err, true), err)
		return err
	}
	if s.card.ICCID() != iccid {
		s.epoch++
	}
	return nil
}

// disconnect resets the card if it is ours alone, or if that is forced.
func (s *Session) disconnect(forceReset bool) {
	s.releaseHold()
	reset := forceReset || !s.connection.Shared
	_ = s.link.DoToTheEnd(resetLimit, func() error { // a hung reader is disconnected again before the next connection
		s.transport.Disconnect(reset)
		return nil
	})
}
