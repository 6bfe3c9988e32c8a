package cardio

import (
	"context"
	"errors"
	"time"

	"hpsimfs/cardio/internal/link"
)

var errInterrupted = withReason(link.ErrInterrupted)

// withTurn runs f when it is the caller's turn.
func (s *Session) withTurn(ctx context.Context, urgent bool, f func() error) error {
	if err := s.awaitTurn(ctx, urgent); err != nil {
		return err
	}
	defer s.endTurn()
	if s.ctx.Err() != nil {
		return errClosed
	}
	s.link.BeginTurn(ctx.Done(), link.AnswerLimit)
	return f()
}

func (s *Session) awaitTurn(ctx context.Context, urgent bool) error {
	ticket := s.turns.join(urgent)
	if ticket == noWait {
		return nil
	}
	select {
	case <-ticket:
		return nil
	case <-ctx.Done():
	}
	select {
	case <-ticket:
		return nil
	case <-time.After(link.Grace):
	}
	left := s.turns.leave(ticket)
	if left {
		return errInterrupted
	}
	return nil
}

// endTurn makes known what has changed, before the next caller gets the card.
func (s *Session) endTurn() {
	if s.card != nil {
		s.handleCardEvents(s.card.takeEvents())
	}
	s.publish()
	s.turns.done()
}

// handleCardEvents acts on what has happened to the card.
func (s *Session) handleCardEvents(events cardEvents) {
	s.changed = s.changed || events.changed
	for _, err := range events.errors {
		s.Report(withReason(err))
	}
	if events.restarted && s.card != nil {
		s.endToolkit()
		s.serveToolkit()
	}
	if events.proactive && s.proactive != nil {
		s.proactive.announce()
	}
}

// lend runs f with the card, in a transaction if the card is shared, and drops a card that is lost meanwhile.
func (s *Session) lend(f func(*Card) error) error {
	if s.card != nil && s.connection.Shared {
		if err := s.enterTransaction(); err != nil {
			return err
		}
		defer s.leaveTransaction()
	}
	return s.lendDirectly(f)
}

// lendDirectly is like lend, but opens no transaction. The caller has opened one if the card is shared.
func (s *Session) lendDirectly(f func(*Card) error) error {
	if s.card == nil {
		return s.errAbsent()
	}
	s.card.beginTurn(s.epoch)
	err := f(s.card)

	events := s.link.TakeEvents()
	lost := s.card != nil && (events.Broken != nil || s.card.lost != nil)
	switch {
	case lost && events.Broken != nil:
		broken := withReason(events.Broken)
		s.drop(absenceAfterLoss(broken), broken)
	case lost:
		s.drop(absenceAfterConnect(s.card.lost, true), s.card.lost)
	case events.Garbled:
		s.checkPresenceSoon()
	}
	// f may have mistaken a file that it could not reach for a missing one. So its result counts
	// only if the link stayed up, or if f may have changed the card.
	switch {
	case errors.Is(err, OutcomeUnknown), events.ChangedCard:
		return err
	case lost:
		return s.errAbsent()
	case events.Interrupted:
		return errInterrupted
	default:
		return err
	}
}
