package pcsc

import (
	"cmp"
	"context"
	"errors"
	"regexp"
	"slices"

	"hpsimfs/cardio"
)

type reader struct {
	establish func() (service, error)
	selector  string
	shared    bool

	name            string  // of the reader, once one is chosen
	numberMustMatch bool    // another reader's name differs only in its number, so the number must match
	svc             service // nil while no card is held
	events          *int    // pcscd's count of insertions and removals when the reader last had a card

	abandoned <-chan struct{} // closed when the last connection that was given up has ended
}

// New returns the reader that a selector names (see [Choose]) when it first connects, or with
// none the one that holds a UICC. From then on the choice holds, wherever that reader moves in the list.
func New(selector string, shared bool) cardio.Reader {
	return &reader{establish: establish, selector: selector, shared: shared}
}

// Connect resets the card, unless it is shared.
func (r *reader) Connect() (cardio.Connection, error) {
	connection, err := r.connect()
	if err != nil && r.reviveAfter(err) {
		connection, err = r.connect()
	}
	return connection, explain(err, r.name)
}

func (r *reader) connect() (cardio.Connection, error) {
	slots, err := listWith(r.establish)
	if err != nil {
		return cardio.Connection{}, err
	}
	if err := r.choose(slots); err != nil {
		return cardio.Connection{}, err
	}
	r.awaitInsertion(slots)
	svc, connection, err := r.connectWithinLimit()
	if err != nil {
		return connection, err
	}
	if !r.shared {
		connection, err = resetExclusive(svc, connection)
	}
	if err != nil {
		disconnectAndRelease(svc)
		return connection, err
	}
	r.svc = svc
	return connection, nil
}

func (r *reader) firstChoice(slots []Slot) (Slot, error) {
	if r.selector == "" {
		return findUICC(r.establish, slots)
	}
	return Choose(slots, r.selector)
}

func (r *reader) choose(slots []Slot) error {
	if r.name == "" {
		slot, err := r.firstChoice(slots)
		if err != nil {
			return err
		}
		r.name = slot.Name
	}
	// pcscd puts two numbers after a name, and the first can change when a reader returns.
	readerNumber := regexp.MustCompile(` [0-9A-F]{2}( [0-9A-F]{2})$`)
	stem := func(name string) string { return readerNumber.ReplaceAllString(name, "$1") }
	alike := slices.DeleteFunc(slices.Clone(slots), func(s Slot) bool { return stem(s.Name) != stem(r.name) })
	if len(alike) > 1 {
		r.numberMustMatch = true
	}
	if slices.ContainsFunc(alike, func(s Slot) bool { return s.Name == r.name }) {
		return nil
	}
	renumbered := len(alike) == 1 && !r.numberMustMatch
	if !renumbered {
		return unknownReader
	}
	r.name = alike[0].Name
	return nil
}

func (r *reader) Disconnect(withReset bool) {
	if r.svc == nil {
		return
	}
	if withReset {
		_ = reset(r.svc) // the next connection finds out what is wrong
	}
	disconnectAndRelease(r.svc)
	r.svc = nil
}

func (r *reader) Transmit(command []byte) ([]byte, error) {
	response, err := r.svc.Transmit(command)
	// pcscd finds the errors of these cases before it sends anything.
	switch {
	case err == nil:
		return response, nil
	case errors.Is(err, cardWasRemoved), errors.Is(err, cardWasReset), errors.Is(err, invalidHandle), errors.Is(err, invalidValue):
		return nil, explain(err, r.name)
	case errors.Is(err, protocolMismatch): // pcscd has powered the card up again, and so has no protocol with it
		return nil, cardio.CardReset.Errorf("pcscd reset the card in %q", r.name)
	}
	// After a failed exchange a card answers nothing until it is reset, neither to us nor to a
	// program that shares it. The reset also tells such a card from one that was pulled.
	return nil, r.lostCommandError(cmp.Or(reset(r.svc), err))
}

// lostCommandError returns the error for a failed exchange. The card may have got the
// command, so the error has no reason such as NoCard.
func (r *reader) lostCommandError(cause error) error {
	explained := explain(cause, r.name)
	if errors.Is(explained, cardio.NoCard) {
		return errors.New("the connection to the card was cut: " + explained.Error())
	}
	return errors.New(explained.Error())
}

func (r *reader) Begin() error {
	if r.shared {
		return explain(r.svc.BeginTransaction(), r.name)
	}
	_, err := r.svc.Status()
	return explain(err, r.name)
}

func (r *reader) End() {
	if r.shared && r.svc != nil {
		r.svc.EndTransaction()
	}
}

func (*reader) Watch(ctx context.Context, changed func()) { Watch(ctx, changed) }
