package cardio

import (
	"hpsimfs/cardio/internal/cache"
	"hpsimfs/cardio/internal/link"
	"hpsimfs/cardio/internal/search"
	"hpsimfs/cardio/internal/secrets"
	"hpsimfs/cardio/internal/selection"
	"hpsimfs/codec/apdu"
)

// Card is the card of a session, from its initialisation to its reset or
// removal. It may be used only inside [Session.Do]. The bytes that it returns are
// its cache, and must not be changed.
//
// A Card does the I/O and decides. What it knows is kept by the rooms in internal.
type Card struct {
	link    *link.Link
	options Options
	shared  bool // other programs use the card too
	epoch   uint64

	iccid        string
	iccidInDoubt bool // a user's own command may have changed it
	app          Application
	aid          []byte // in full
	unusable     error  // why the application cannot be selected, while its card can still be managed
	initialised  bool

	// The rooms.
	selected selection.State
	cache    *cache.Cache
	trust    search.Trust
	keys     *secrets.Keys
	vault    secrets.Vault
	memory   *secrets.Memory // this card's part of the vault

	mayRestart   bool  // once in each turn, and never during an initialisation
	upsets       int   // restarts, and misses that could not be confirmed; either spoils a listing
	lost         error // why the card is of no more use, after a restart that failed
	readingRules bool  // an EF_ARR is being read, so a refusal is not explained by another

	toolkitStarted  bool
	proactiveLength int // of the command that waits, or 0

	news news
}

// news is what a card has to tell whoever lends it out.
type news struct {
	changed   bool    // something that was read from the card may read differently now
	proactive bool    // a proactive command waits
	restarted bool    // the toolkit's session has ended, and another may have begun
	errors    []error // that no caller is waiting for
}

func newCard(l *link.Link, options Options, shared bool, vault secrets.Vault) *Card {
	return &Card{
		link:     l,
		options:  options,
		shared:   shared,
		selected: selection.New(shared),
		cache:    cache.New(),
		keys:     secrets.NewKeys(),
		vault:    vault,
		memory:   secrets.NewMemory(),
	}
}

// beginTurn readies the card for a caller.
func (c *Card) beginTurn(epoch uint64) {
	c.epoch = epoch
	c.mayRestart = true
}

// retire ends the card's session. If its ICCID is in doubt, the one that its keys are
// remembered under may be that of every blank card, and those must not be sent the keys.
func (c *Card) retire() {
	if c.iccidInDoubt {
		c.memory.ForgetAccepted()
	}
}

// takeNews returns the news since the last call.
func (c *Card) takeNews() news {
	latest := c.news
	c.news = news{}
	return latest
}

func (c *Card) report(err error) { c.news.errors = append(c.news.errors, err) }

// Epoch returns the epoch of the session's status that this card belongs to.
func (c *Card) Epoch() uint64 { return c.epoch }

// ICCID returns the card's number, or "" if it cannot be read.
func (c *Card) ICCID() string { return c.iccid }

// Application returns the application that authenticates.
func (c *Card) Application() Application { return c.app }

func (c *Card) state() State {
	pin := c.keys.PIN()
	switch {
	case c.unusable != nil:
		return StateError
	case pin.Open():
		return StateReady
	case pin.Tries == 0:
		return StatePINBlocked
	default:
		return StatePINRequired
	}
}

// describe fills in the card's part of a status.
func (c *Card) describe(status *Status) {
	status.State = c.state()
	status.ICCID = c.iccid
	status.Application = c.app.Name
	status.AID = c.aid
	status.PIN = keyState(c.keys.PIN())
	status.ADM = keyState(c.keys.Key(apdu.ADM1))
}
