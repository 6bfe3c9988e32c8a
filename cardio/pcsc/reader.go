package pcsc

import (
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

	name    string  // of the reader, once one is chosen
	hasTwin bool    // another reader's name differs only in its number, so the number must match
	svc     service // nil while no card is held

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
	svc, connection, err := r.take()
	if err != nil {
		return connection, err
	}
	if !r.shared {
		connection, err = restart(svc, connection)
	}
	if err != nil {
		letGo(svc, false)
		return connection, err
	}
	r.svc = svc
	return connection, nil
}

// readerNumber is the first of the two numbers that pcscd puts after a name.
// The number can change when a reader returns.
var readerNumber = regexp.MustCompile(` [0-9A-F]{2}( [0-9A-F]{2})$`)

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
	stem := func(name string) string { return readerNumber.ReplaceAllString(name, "$1") }
	alike := slices.DeleteFunc(slices.Clone(slots), func(s Slot) bool { return stem(s.Name) != stem(r.name) })
	if len(alike) > 1 {
		r.hasTwin = true
	}
	if slices.ContainsFunc(alike, func(s Slot) bool { return s.Name == r.name }) {
		return nil
	}
	renumbered := len(alike) == 1 && !r.hasTwin
	if !renumbered {
		return unknownReader
	}
	r.name = alike[0].Name
	return nil
}

func (r *reader) Disconnect(reset bool) {
	if r.svc != nil {
		letGo(r.svc, reset)
		r.svc = nil
	}
}

func (r *reader) Transmit(command []byte) ([]byte, error) {
	response, err := r.svc.Transmit(command)
	// pcscd finds these errors before it sends anything. After any other, the card may have had the command.
	notSent := errors.Is(err, cardWasRemoved) || errors.Is(err, cardWasReset) || errors.Is(err, invalidHandle) || errors.Is(err, invalidValue)
	if err == nil || notSent {
		return response, explain(err, r.name)
	}
	return nil, errors.New("the connection to the card was cut: " + explain(err, r.name).Error())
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
