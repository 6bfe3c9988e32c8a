package cardio

import (
	"hpsimfs/cardio/internal/cache"
	"hpsimfs/cardio/internal/files"
	"hpsimfs/cardio/internal/link"
	"hpsimfs/cardio/internal/rules"
	"hpsimfs/cardio/internal/secrets"
	"hpsimfs/codec/apdu"
)

// Card is the card of a session, from its initialisation to its reset or
// removal. It may be used only inside [Session.Do]. The bytes that it returns are
// its cache, and must not be changed.
type Card struct {
	link    *link.Link
	options Options
	shared  bool // other programs use the card too
	vault   secrets.Vault
	epoch   uint64

	// The layers, from the top. Each holds only those below it, and none holds the Card.
	// A restart resets them in place, so a step that is repeated finds the new state.
	app    applicationLayer
	access accessLayer
	pins   pinLayer
	rules  rules.Finder
	files  files.Files
	cache  *cache.Cache // which the layers share

	mayRestart bool  // a restart may still be handled in this turn
	restarts   int   // so far
	lost       error // why the card is of no more use, after a restart that failed
	events     cardEvents
}

// cardEvents is what has happened to a card that its session must act on.
type cardEvents struct {
	changed   bool    // something that was read from the card may read differently now
	proactive bool    // a proactive command waits
	restarted bool    // the toolkit's session has ended, and another may have begun
	errors    []error // that no caller is waiting for
}

func newCard(l *link.Link, options Options, shared bool, vault secrets.Vault) *Card {
	c := &Card{link: l, options: options, shared: shared, vault: vault}
	c.resetLayers()
	return c
}

// resetLayers gives each layer the state of a card that has just been reset.
func (c *Card) resetLayers() {
	known, keys, log := cache.New(), secrets.NewKeys(), c.options.Log
	c.cache = known
	c.files = files.New(c.link, known, keys, c.shared)
	c.rules = rules.Finder{Files: &c.files, Cache: known, Keys: keys}
	c.pins = pinLayer{files: &c.files, keys: keys, memory: secrets.NewMemory(), log: log, unreported: c.pins.unreported}
	c.access = accessLayer{files: &c.files, rules: &c.rules, pins: &c.pins, cache: known, keys: keys, log: log, noSearch: c.options.NoSearch}
	c.app = applicationLayer{
		files: &c.files, pins: &c.pins, access: &c.access, cache: known, keys: keys,
		vault: c.vault, options: c.options, shared: c.shared,
	}
}

// beginTurn readies the card for a caller.
func (c *Card) beginTurn(epoch uint64) {
	c.epoch = epoch
	c.mayRestart = true
	c.cache.BeginTurn()
}

// takeEvents returns the events since the last call.
func (c *Card) takeEvents() cardEvents {
	latest := c.events
	latest.changed = latest.changed || c.files.Changed
	latest.proactive = c.files.Proactive > 0
	latest.errors = append(c.pins.unreported, latest.errors...)
	c.events, c.files.Changed, c.pins.unreported = cardEvents{}, false, nil
	return latest
}

// report keeps an error, if there is one, that no caller is waiting for.
func (c *Card) report(err error) {
	if err != nil {
		c.events.errors = append(c.events.errors, err)
	}
}

// Epoch returns the epoch of the session's status that this card belongs to.
func (c *Card) Epoch() uint64 { return c.epoch }

// ICCID returns the card's number, or "" if it cannot be read.
func (c *Card) ICCID() string { return c.app.iccid }

// Application returns the application that authenticates.
func (c *Card) Application() Application { return c.app.inUse }

// describe fills in the card's part of a status.
func (c *Card) describe(status *Status) {
	status.State = c.app.state()
	status.ICCID = c.app.iccid
	status.Application = c.app.inUse.Name
	status.AID = c.files.AID()
	status.PIN = keyState(c.pins.keys.PIN())
	status.ADM = keyState(c.pins.keys.Key(apdu.ADM1))
}
