package check

import (
	"fmt"

	"hpsimfs/cmd/hpsimfs/internal/inspect"
	"hpsimfs/codec"
	"hpsimfs/codec/aka"
)

// RunRow is Run without the requirements of TS 31.104, so it suits any application.
func RunRow(card inspect.Card, options Options) Report {
	c := newChecker(card, options)
	c.findApplications()
	c.checkRow()
	c.checkServices()
	c.checkWrongMAC() // last, so that a card which has gone meanwhile fails
	return c.Report
}

// inApplication is a card whose challenges go to an application of our choice.
type inApplication struct {
	challenger

	adf codec.Path
}

// challenger is a card in a session of our own. A mount sends challenges only to the application of its ctl.
type challenger interface {
	inspect.Card
	AuthenticateIn(codec.Path, aka.Challenge) (aka.Answer, error)
}

func (a inApplication) Authenticate(challenge aka.Challenge) (aka.Answer, error) {
	return a.AuthenticateIn(a.adf, challenge)
}

// ProveKeys says why one of a card's applications does not prove to have some keys.
func ProveKeys(card challenger, adf codec.Path, keys aka.Keys) error {
	_, err := newChecker(inApplication{card, adf}, Options{}).prove(keys)
	return err
}

// checkOtherKeys looks for the row's keys wherever else program writes them. The last line has passed those of the application in use.
func (c *checker) checkOtherKeys(keys aka.Keys) {
	s := c.about(keysClause, "keys")
	card, reachesAll := c.card.(challenger)
	if !reachesAll && len(c.layout.Applications) > 1 {
		c.Lines[len(c.Lines)-1].Note = "a mount takes no challenge for the card's other applications, so their keys are not proved"
	}
	for _, app := range c.layout.Applications {
		if !reachesAll || app.Path == c.adf {
			continue
		}
		switch err := ProveKeys(card, app.Path, keys); {
		case isLocked(err), IsUnanswered(err):
			s.notCompared(fmt.Errorf("%s: %w", app.Name, err))
		case err != nil:
			s.recordReason(Warn, "", "", fmt.Errorf("%s does not answer with the sheet's keys: %w", app.Name, err))
		}
	}
	stray, err := StrayKey(c.CardType, keys, func(p codec.Path) ([]byte, error) { return c.card.Read(p, 0) })
	if err != nil {
		s.notCompared(err)
	}
	if stray != "" {
		s.record(Warn, "", "", "the card has another "+stray)
	}
}

// StrayKey names a key that no challenge proves, if the card shows it and it is not the one given.
func StrayKey(cardType inspect.CardType, keys aka.Keys, read codec.ReadFile) (stray string, fault error) {
	maker, known := cardType.Maker()
	if !known || maker.Keys.Stray == nil {
		return "", nil
	}
	stray = maker.Keys.Stray(keys, func(p codec.Path) ([]byte, error) {
		content, err := read(p)
		if err != nil && !isHidden(err) {
			fault = err
		}
		return content, err
	})
	return stray, fault
}
