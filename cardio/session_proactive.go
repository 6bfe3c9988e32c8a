package cardio

import (
	"context"
	"time"

	"hpsimfs/codec/apdu"
)

// Toolkit carries out a card's proactive commands (clause 8).
type Toolkit interface {
	// Profile returns the data of TERMINAL PROFILE.
	Profile() []byte
	// Serve runs in a goroutine of its own for each card that takes the profile, until ctx ends.
	Serve(ctx context.Context, card *Proactive)
}

// Proactive gives a toolkit access to one card. Each call waits for its turn like any other caller,
// so neither a card that never stops sending commands nor a slow server keeps users from the card.
type Proactive struct {
	session *Session
	pending chan struct{}
	ctx     context.Context // ends when the card's toolkit session does
}

// serveToolkit gives the card to the toolkit, if it has taken the profile.
func (s *Session) serveToolkit() {
	s.pollInterval = MaxPollInterval
	if !s.card.app.toolkitStarted {
		return
	}
	ctx, stop := context.WithCancel(s.ctx)
	p := &Proactive{session: s, pending: make(chan struct{}, 1), ctx: ctx}
	s.proactive = p
	s.stopToolkit = stop
	s.workers.Go(func() { s.options.Toolkit.Serve(ctx, p) })
}

func (s *Session) endToolkit() {
	if s.proactive != nil {
		s.stopToolkit()
		s.proactive = nil
	}
}

func (p *Proactive) announce() {
	select {
	case p.pending <- struct{}{}:
	default:
	}
}

// Pending gives a value after a command has ended in 91xx.
func (p *Proactive) Pending() <-chan struct{} { return p.pending }

func (p *Proactive) do(f func(*Card) error) error {
	return p.session.Do(p.session.ctx, func(c *Card) error {
		if p.ctx.Err() != nil {
			return errClosed
		}
		return f(c)
	})
}

// Fetch returns the command that waits, or nothing if none does.
func (p *Proactive) Fetch() (command []byte, err error) {
	err = p.do(func(c *Card) (err error) {
		length := c.files.Proactive
		if length == 0 {
			return nil
		}
		c.files.Proactive = 0
		command, err = c.app.sendToolkit(apdu.Fetch, nil, length)
		return err
	})
	return command, err
}

// Respond sends a TERMINAL RESPONSE.
func (p *Proactive) Respond(response []byte) error {
	return p.do(func(c *Card) error {
		c.files.Proactive = 0 // a 91xx since FETCH meant the command that this answers
		_, err := c.app.sendToolkit(apdu.TerminalResponse, response, 0)
		return err
	})
}

// Envelope sends an ENVELOPE. After apdu.ToolkitBusy it may be sent again.
func (p *Proactive) Envelope(envelope []byte) error {
	return p.do(func(c *Card) error {
		_, err := c.app.sendToolkit(apdu.Envelope, envelope, 0)
		return err
	})
}

// SetPollInterval sets the silence after which STATUS is sent, up to MaxPollInterval (8.4).
func (p *Proactive) SetPollInterval(d time.Duration) error {
	return p.do(func(*Card) error {
		p.session.pollInterval = min(d, MaxPollInterval)
		p.session.wakeSupervisor()
		return nil
	})
}

// Refresh forgets all files, since any may be linked to one that the card names.
// With initialise, it then runs the procedure of clause 5.1.1.2 again.
func (p *Proactive) Refresh(initialise bool) error {
	return p.do(func(c *Card) error {
		return c.step(func() error { return c.app.refresh(initialise) })
	})
}

// ResetApplication closes the application, and starts another session of it (TS 102 223 6.4.7).
// The keys that the card has accepted are verified again.
func (p *Proactive) ResetApplication() error { return p.resetSession(true) }

// ResetSession is ResetApplication without the closing (TS 31.102 5.1.2.2).
func (p *Proactive) ResetSession() error { return p.resetSession(false) }

func (p *Proactive) resetSession(closing bool) error {
	return p.do(func(c *Card) error {
		if err := c.step(func() error { return c.app.resetSession(closing) }); err != nil {
			return err
		}
		return c.step(c.app.finishInitialisation)
	})
}

// Uses reports whether an AID is that of the application in use, and that application is active.
func (p *Proactive) Uses(aid []byte) (uses bool) {
	_ = p.do(func(c *Card) error { // a card that is gone uses nothing
		uses = c.app.uses(aid)
		return nil
	})
	return uses
}

// RefreshOther forgets the files of an application for which Uses is false. With reset, it also
// resets that application's session. Nothing is sent to the card for one that is not active.
func (p *Proactive) RefreshOther(aid []byte, reset bool) (active bool, err error) {
	err = p.do(func(c *Card) (err error) {
		active, err = stepWithResult(c, func() (bool, error) { return c.app.refreshOther(aid, reset) })
		return err
	})
	return active, err
}

// ResetCard resets the card. The toolkit's context ends, and a new one is served.
func (p *Proactive) ResetCard() error {
	s := p.session
	var pause time.Duration
	err := p.do(func(*Card) error {
		pause = s.pace.Backoff()
		return nil
	})
	if err != nil {
		return err
	}
	select {
	case <-time.After(pause):
	case <-s.ctx.Done():
	}
	return p.do(func(c *Card) error {
		_ = terminate(c) // the reset follows in any case
		return s.reconnect(true)
	})
}
