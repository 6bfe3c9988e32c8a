package check

import (
	"hpsimfs/cardio"
	"hpsimfs/cmd/hpsimfs/internal/inspect"
	"hpsimfs/codec"
	"hpsimfs/codec/aka"
)

// RunRow is Run without the requirements of TS 31.104, so it suits any application.
func RunRow(card inspect.Card, options Options) Report {
	c := newChecker(card, options)
	c.checkRow()
	c.checkServices()
	c.checkWrongMAC() // last, so that a card which has gone meanwhile fails
	return c.Report
}

// inApplication is a card whose challenges go to an application of our choice.
type inApplication struct {
	*cardio.Card

	adf codec.Path
}

func (a inApplication) Authenticate(challenge aka.Challenge) (aka.Answer, error) {
	return a.AuthenticateIn(a.adf, challenge)
}

// ProveKeys says why one of a card's applications does not prove to have some keys.
func ProveKeys(card *cardio.Card, adf codec.Path, keys aka.Keys) error {
	_, err := newChecker(inApplication{card, adf}, Options{}).prove(keys)
	return err
}
