package pcsc

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"hpsimfs/cardio"
	"hpsimfs/codec/text"
)

// Slot is a reader, and what is in it.
type Slot struct {
	Index int
	Name  string
	ATR   []byte
	// State is empty, present, in-use, exclusive or mute.
	State string
	// Events grows with each insertion and removal.
	Events int
}

// HasCard reports whether a card is inserted.
func (s Slot) HasCard() bool { return s.State != "empty" }

// List returns the readers, or an error if there are none.
func List() ([]Slot, error) { return listWith(establish) }

func listWith(establish func() (service, error)) ([]Slot, error) {
	svc, err := establish()
	if err != nil {
		return nil, explain(err, "")
	}
	defer svc.Release()
	return list(svc)
}

// currentStates returns the state of every reader.
func currentStates(svc service) ([]readerState, error) {
	names, err := svc.ListReaders()
	if err != nil {
		return nil, err
	}
	states := make([]readerState, len(names))
	for i, name := range names {
		states[i].name = name
	}
	// Flags of 0 differ from those of any reader, so this call does not wait.
	err = svc.GetStatusChange(states)
	return states, err
}

func list(svc service) ([]Slot, error) {
	states, err := currentStates(svc)
	if errors.Is(err, unknownReader) { // it was unplugged just now, and the others are still there
		states, err = currentStates(svc)
	}
	if err != nil {
		return nil, explain(err, "")
	}
	slots := make([]Slot, len(states))
	for i, s := range states {
		slots[i] = Slot{Index: i, Name: s.name, ATR: s.atr, State: "present", Events: int(s.flags >> eventShift)}
		switch {
		case s.flags&statePresent == 0:
			slots[i].State = "empty"
			slots[i].ATR = nil
		case s.flags&stateMute != 0:
			slots[i].State = "mute"
		case s.flags&stateExclusive != 0:
			slots[i].State = "exclusive"
		case s.flags&stateInUse != 0:
			slots[i].State = "in-use"
		}
	}
	return slots, nil
}

// Choose returns the reader that a selector names: an index, or a part of a name
// in either case. An empty selector names the one reader that holds a card.
func Choose(slots []Slot, selector string) (Slot, error) {
	if i := slices.IndexFunc(slots, func(s Slot) bool { return s.Name == selector }); i >= 0 {
		return slots[i], nil
	}
	matches := slices.DeleteFunc(slices.Clone(slots), func(s Slot) bool { return !s.fits(selector) })
	switch {
	case len(matches) == 1:
		return matches[0], nil
	case len(matches) > 1 && selector == "":
		return Slot{}, needs(cardio.NeedReader, cardio.BadRequest.Errorf("several readers hold a card: %s", describe(matches)))
	case len(matches) > 1:
		return Slot{}, needs(cardio.NeedReader, cardio.BadRequest.Errorf("%q fits several readers: %s", selector, describe(matches)))
	case selector == "":
		return Slot{}, noHardware("no reader holds a card; insert one")
	default:
		return Slot{}, needs(cardio.NeedReader, cardio.NoCard.Errorf("no reader fits %q; the readers are: %s", selector, describe(slots)))
	}
}

func (s Slot) fits(selector string) bool {
	if selector == "" {
		return s.HasCard()
	}
	if index, err := strconv.ParseUint(selector, 10, 8); err == nil {
		return s.Index == int(index)
	}
	return strings.Contains(strings.ToLower(s.Name), strings.ToLower(selector))
}

func describe(slots []Slot) string {
	var parts []string
	for _, s := range slots {
		parts = append(parts, fmt.Sprintf("%d (%s)", s.Index, text.Printable(s.Name)))
	}
	return strings.Join(parts, ", ")
}
