package cardio

import (
	"context"
	"errors"
	"time"

	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

// Toolkit carries out a card's proactive commands (clause 8).
type Toolkit interface {
	// Profile returns the data of TERMINAL PROFILE.
	Profile() []byte
	// Serve runs in a goroutine of its own for each card that takes the profile, until ctx ends.
	Serve(ctx context.Context, card *Proactive)
}

// Proactive is a toolkit's way to one card. Each call waits for its turn like any
// user's, so neither a card that never stops nor a slow server keeps users from the card.
type Proactive struct {
	card    *Card
	pending chan struct{}
	length  int // of the command that waits; it belongs to the holder of the turn
}

// startToolkit reports whether the card now has a toolkit to serve it.
func (c *Card) startToolkit() bool {
	s := c.session
	if s.options.Toolkit == nil || !s.options.ToolkitForAll && codec.KindOf(c.aid) != codec.HPSIM {
		return false
	}
	p := &Proactive{card: c, pending: make(chan struct{}, 1)}
	c.link.announced = p.announce
	r, err := c.link.exchange(apdu.New(apdu.TerminalProfile, 0, 0, s.options.Toolkit.Profile(), 0), codec.MF)
	if err != nil || !r.SW.Success() {
		s.options.Log.Info("the card did not take the TERMINAL PROFILE", "sw", r.SW.Hex())
		return false
	}
	var ctx context.Context
	ctx, c.stopToolkit = context.WithCancel(s.ctx)
	s.workers.Go(func() { s.options.Toolkit.Serve(ctx, p) })
	return true
}

func (p *Proactive) announce(length int) {
	p.length = length
	select {
	case p.pending <- struct{}{}:
	default:
	}
}

// Pending gives a value after a command has ended in 91xx.
func (p *Proactive) Pending() <-chan struct{} { return p.pending }

func (p *Proactive) do(f func(*Card) error) error {
	s := p.card.session
	return s.Do(s.ctx, func(c *Card) error {
		if c != p.card {
			return errClosed
		}
		return f(c)
	})
}

func (p *Proactive) send(ins apdu.Instruction, data []byte, le int) ([]byte, error) {
	r, err := p.card.link.exchange(apdu.New(ins, 0, 0, data, le), codec.MF)
	if err == nil && !r.SW.Success() {
		return nil, CardError.Errorf("the card refused %s: %w", ins, r.SW)
	}
	return r.Data, err
}

// Fetch returns the command that waits, or nothing if none does.
func (p *Proactive) Fetch() (command []byte, err error) {
	err = p.do(func(*Card) (err error) {
		if length := p.length; length > 0 {
			p.length = 0
			command, err = p.send(apdu.Fetch, nil, length)
		}
		return err
	})
	return command, err
}

// Respond sends a TERMINAL RESPONSE.
func (p *Proactive) Respond(response []byte) error {
	return p.do(func(*Card) error {
		p.length = 0 // a 91xx since FETCH meant the command that this answers
		_, err := p.send(apdu.TerminalResponse, response, 0)
		return err
	})
}

// Envelope sends an ENVELOPE. After apdu.ToolkitBusy it may be sent again.
func (p *Proactive) Envelope(envelope []byte) error {
	return p.do(func(*Card) error {
		_, err := p.send(apdu.Envelope, envelope, 0)
		return err
	})
}

// SetPollInterval sets the silence after which STATUS is sent, up to MaxPollInterval (8.4).
func (p *Proactive) SetPollInterval(d time.Duration) error {
	return p.do(func(c *Card) error {
		c.pollInterval = min(d, MaxPollInterval)
		c.session.poke()
		return nil
	})
}

// Refresh forgets all files, since any may be linked to one that the card names.
// With initialise, it then runs the procedure of clause 5.1.1.2 again.
func (p *Proactive) Refresh(initialise bool) error {
	return p.do(func(c *Card) error {
		clear(c.files)
		c.accessChanged()
		c.basic.dfKnown, c.second.dfKnown = false, false
		c.followICCID()
		c.initialised = c.initialised && !initialise
		return errors.Join(c.resume(), c.finish())
	})
}

// ResetApplication ends the application's session, and starts another (TS 102 223 6.4.7).
func (p *Proactive) ResetApplication() error {
	return p.do(func(c *Card) error {
		if err := c.terminate(); err != nil {
			return err
		}
		c.distrust()
		c.accessChanged()
		if err := c.learnPIN(); err != nil { // it selects the application anew
			return err
		}
		return c.finish()
	})
}

// ResetCard resets the card. The toolkit's context ends, and a new one is served.
func (p *Proactive) ResetCard() error {
	s := p.card.session
	var pause time.Duration
	if err := p.do(func(*Card) error {
		pause = s.backoff()
		return nil
	}); err != nil {
		return err
	}
	select {
	case <-time.After(pause):
	case <-s.ctx.Done():
	}
	return p.do(func(c *Card) error {
		_ = c.terminate() // the reset follows in any case
		return s.reconnect(true)
	})
}
