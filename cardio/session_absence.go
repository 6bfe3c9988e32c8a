package cardio

import (
	"errors"

	"hpsimfs/cardio/internal/absence"
)

// This file drops a card that is gone or of no use, and looks for the next.

// errAbsent returns the error for a caller who wants the card while there is none.
func (s *Session) errAbsent() error {
	if s.absence.NoCard() {
		return NoCard.Errorf("%w", s.absenceErr)
	}
	return CardError.Errorf("%w", s.absenceErr)
}

// absenceAfterLoss classifies the error by which the session lost its card.
func absenceAfterLoss(err error) absence.Kind {
	switch {
	case isTransmitError(err):
		return absence.Disconnected
	case ReasonOf(err) == Unavailable:
		return absence.Unusable
	case ReasonOf(err) == Unsupported:
		return absence.Unsupported
	default:
		return absence.Disconnected
	}
}

// absenceAfterConnect classifies a failure to get a card. Attached says that one was in the reader.
func absenceAfterConnect(err error, attached bool) absence.Kind {
	switch {
	case errors.Is(err, NoCard) && !attached:
		return absence.ReaderEmpty
	case errors.Is(err, NoCard):
		return absence.Disconnected
	case errors.Is(err, ErrBusy):
		return absence.Busy
	case ReasonOf(err) == Unsupported:
		return absence.Unsupported
	default:
		return absence.Unusable
	}
}

// drop forgets the card and all that was read from it (5.1.4).
func (s *Session) drop(kind absence.Kind, err error) {
	s.forgetCard()
	s.absence, s.absenceErr = kind, err
	s.pace.Dropped(kind)
	s.epoch++
	s.Report(err)
	s.wakeSupervisor()
}

// lookForCard tries to get a card while there is none.
func (s *Session) lookForCard() {
	err := s.attach()
	attached := err == nil
	if attached {
		err = s.initialise()
	} else if !errors.Is(err, NoCard) {
		s.pace.Attempt() // the reader has powered the card, to no avail
	}
	if err == nil {
		return
	}
	kind := absenceAfterConnect(err, attached)
	if s.absence == absence.FailedPresence && kind != absence.ReaderEmpty {
		kind = absence.FailedPresence
		err = NoCard.Errorf("the card failed the presence check, and still fails: %w", err)
	} else {
		s.pace.Dropped(kind)
	}
	if s.absenceErr.Error() != err.Error() {
		s.Report(err)
	}
	s.absence, s.absenceErr = kind, err
}
