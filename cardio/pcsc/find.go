package pcsc

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"hpsimfs/cardio"
)

// findUICC returns the reader to use when the user names none. Whatever it
// returns will be reset, so it never returns a card that may be a security token.
func findUICC(establish func() (service, error), slots []Slot) (Slot, error) {
	cards := slices.DeleteFunc(slices.Clone(slots), func(s Slot) bool { return !s.HasCard() })
	// A lone mute card may answer the next time that it is powered up.
	loneMuteCard := len(cards) == 1 && cards[0].State == "mute"
	if len(cards) == 0 || loneMuteCard {
		return Choose(cards, "")
	}

	byKind := map[kind][]Slot{}
	var seen []string
	var failure error // of the first card that could not be asked
	for _, slot := range cards {
		found, err := identify(establish, slot)
		switch {
		case err == nil:
			byKind[found] = append(byKind[found], slot)
			seen = append(seen, fmt.Sprintf("%s holds %s", describe([]Slot{slot}), found))
		case errors.Is(err, unresponsiveCard):
			seen = append(seen, describe([]Slot{slot})+" does not answer, like an empty SAM slot or a card that is dirty or the wrong way round")
		default:
			failure = cmp.Or(failure, explain(err, slot.Name))
		}
	}
	switch {
	case byKind[uicc] != nil:
		return Choose(byKind[uicc], "")
	case failure != nil:
		return Slot{}, failure
	case byKind[gsmSIM] != nil: // the session says why it will not do
		return Choose(byKind[gsmSIM], "")
	default:
		return Slot{}, needs(cardio.NeedReader, cardio.NoCard.Errorf("no reader holds a UICC, so insert one: %s", strings.Join(seen, "; ")))
	}
}
