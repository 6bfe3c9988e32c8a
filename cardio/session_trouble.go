package cardio

import (
	"errors"

	"hpsimfs/cardio/internal/recovery"
)

// This file names the session's troubles, and carries out their remedies. Which
// remedy a trouble gets is in the table of package recovery.

// absence is why a session has no card.
type absence struct {
	trouble recovery.Trouble
	err     error
}

// explain returns the error for a caller who wants the card.
func (a absence) explain() error {
	if a.trouble.Remedy().NoCard {
		return NoCard.Errorf("%w", a.err)
	}
	return CardError.Errorf("%w", a.err)
}

// troubleOfLoss names the trouble behind an error that came between the session and a card that it had.
func troubleOfLoss(err error) (recovery.Trouble, error) {
	switch {
	case errors.Is(err, errHeld):
		return recovery.HeldElsewhere, err
	case errors.Is(err, errInterrupted):
		return recovery.Interrupted, err
	}
	err = fromLink(err)
	switch {
	case wasCut(err):
		return recovery.Disconnected, err
	case ReasonOf(err) == Unavailable:
		return recovery.Unusable, err
	case ReasonOf(err) == Unsupported:
		return recovery.Unsupported, err
	default:
		return recovery.Disconnected, err
	}
}

// troubleOfSearch names the trouble behind a failure to get a card. Attached says that one was in the reader.
func troubleOfSearch(err error, attached bool) recovery.Trouble {
	switch {
	case errors.Is(err, NoCard) && !attached:
		return recovery.ReaderEmpty
	case errors.Is(err, NoCard):
		return recovery.Disconnected
	case errors.Is(err, ErrBusy):
		return recovery.Busy
	case ReasonOf(err) == Unsupported:
		return recovery.Unsupported
	default:
		return recovery.Unusable
	}
}

// recover carries out the remedy for a trouble with the session's card.
func (s *Session) recover(trouble recovery.Trouble, cause error) {
	remedy := trouble.Remedy()
	switch remedy.Action {
	case recovery.CheckPresence:
		s.suspect = true
		s.poke()
	case recovery.Reconnect:
		_ = s.reconnect(false) // a failure drops the card, which the caller sees
	case recovery.DropCard:
		s.drop(trouble, cause)
	default:
	}
}

// drop forgets the card and all that was read from it (5.1.4).
func (s *Session) drop(trouble recovery.Trouble, cause error) {
	s.letGo()
	s.absence = absence{trouble, cause}
	s.pace.Dropped(trouble.Remedy().Retry)
	s.epoch++
	s.Report(cause)
	s.poke()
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
	trouble := troubleOfSearch(err, attached)
	stillOnProbation := s.absence.trouble.Remedy().Probation && trouble != recovery.ReaderEmpty
	if stillOnProbation {
		trouble = s.absence.trouble
		err = NoCard.Errorf("the card failed the presence check, and still fails: %w", err)
	} else {
		s.pace.Dropped(trouble.Remedy().Retry)
	}
	if s.absence.err.Error() != err.Error() {
		s.Report(err)
	}
	s.absence = absence{trouble, err}
}
