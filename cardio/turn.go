package cardio

import (
	"context"
	"errors"
	"time"

	"hpsimfs/cardio/internal/link"
	"hpsimfs/cardio/internal/recovery"
)

// withTurn runs f once all who came before have had their turn.
func (s *Session) withTurn(ctx context.Context, f func() error) error {
	select {
	case s.turn <- struct{}{}:
	case <-ctx.Done():
		select {
		case s.turn <- struct{}{}:
		case <-time.After(link.Grace):
			return errInterrupted
		}
	}
	defer s.endTurn()
	if s.ctx.Err() != nil {
		return errClosed
	}
	s.link.BeginTurn(ctx.Done(), link.AnswerLimit)
	return f()
}

// endTurn makes known what has changed, before the next caller gets the card.
func (s *Session) endTurn() {
	if s.card != nil {
		s.hear(s.card.takeNews())
	}
	s.publish()
	<-s.turn
}

// hear acts on a card's news.
func (s *Session) hear(n news) {
	s.changed = s.changed || n.changed
	for _, err := range n.errors {
		s.Report(err)
	}
	if n.proactive && s.proactive != nil {
		s.proactive.announce()
	}
}

// lend runs f with the card, in a transaction if the card is shared, and then sees to any trouble.
func (s *Session) lend(f func(*Card) error) error {
	if s.card != nil && s.connection.Shared {
		if err := s.begin(); err != nil {
			return err
		}
		defer s.endTransaction()
		s.card.distrust()
	}
	if s.card == nil {
		return s.absence.explain()
	}
	s.card.epoch = s.epoch
	err := f(s.card)

	events := s.link.TakeEvents()
	lost := events.Broken != nil && s.card != nil
	if lost {
		s.recover(troubleOfLoss(events.Broken))
	} else if events.Garbled {
		s.recover(recovery.Garbled, nil)
	}
	// f may have taken a file that it could not reach for one that is not there,
	// so its result counts only if the link held, or if it tells of a change.
	switch {
	case errors.Is(err, OutcomeUnknown), events.ChangedCard:
		return err
	case lost:
		return s.absence.explain()
	case events.Interrupted:
		return errInterrupted
	default:
		return err
	}
}
