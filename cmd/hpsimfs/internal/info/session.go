package info

import (
	"context"

	"hpsimfs/cardio"
	"hpsimfs/cardio/tree"
	"hpsimfs/cmd/hpsimfs/internal/mounted"
	"hpsimfs/codec/apdu"
)

// sessionCard is a Card in a session of our own.
type sessionCard struct {
	session *cardio.Session
	backend string
	do      func(func(*cardio.Card) error) error
}

// InSession returns the card of a session. The backend is named as in status.json.
func InSession(ctx context.Context, session *cardio.Session, backend string) Card {
	view := tree.NewView(session, tree.Options{})
	return sessionCard{session, backend, func(f func(*cardio.Card) error) error { return view.Do(ctx, f) }}
}

func (s sessionCard) Status() (mounted.Status, error) {
	s.session.AskTries()
	// AskTries stops waiting after a second. This turn comes after its own.
	if err := s.do(func(*cardio.Card) error { return nil }); err != nil {
		return mounted.Status{}, err
	}
	now := s.session.Status()
	return mounted.Status{
		Backend:     s.backend,
		Reader:      now.Reader,
		ATR:         now.ATR,
		ICCID:       now.ICCID,
		Application: now.Application,
		PIN:         keyOf(now.PIN),
		ADM:         keyOf(now.ADM),
	}, nil
}

func keyOf(k cardio.KeyState) mounted.Key {
	key := mounted.Key{Enabled: k.Enabled, Verified: k.Verified}
	if k.Tries >= 0 {
		key.Tries = &k.Tries
	}
	return key
}

func (s sessionCard) Applications() (names []string, _ error) {
	err := s.do(func(c *cardio.Card) error {
		for app, err := range c.Directory() {
			if err != nil {
				return err
			}
			names = append(names, app.Name)
		}
		return nil
	})
	return names, err
}

func (s sessionCard) with(name string, f func(*cardio.Card, tree.Entry) error) error {
	return s.do(func(c *cardio.Card) error {
		e, err := tree.Resolve(c, name)
		if err != nil {
			return err
		}
		return f(c, e)
	})
}

func (s sessionCard) FCP(name string) (fcp apdu.FCP, _ error) {
	err := s.with(name, func(c *cardio.Card, e tree.Entry) (err error) {
		fcp, err = c.FCP(e.Path)
		return err
	})
	return fcp, err
}

func (s sessionCard) Read(name string) (content []byte, _ error) {
	err := s.with(name, func(c *cardio.Card, e tree.Entry) (err error) {
		content, err = e.Content(c)
		return err
	})
	return content, err
}
