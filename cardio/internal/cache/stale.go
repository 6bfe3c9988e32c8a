package cache

import (
	"slices"

	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

// Event is something after which a part of what is known may no longer hold.
type Event int

// The events. Those of the first group happen to one file.
const (
	Written           Event = iota // an UPDATE was sent, whatever came of it
	StateChanged                   // an ACTIVATE FILE or a DEACTIVATE FILE was sent
	InactiveRefreshed              // a REFRESH named this application, which is not active

	Unlocked        // the card accepted a key, or allows more for another reason
	Locked          // it rejected a key, or has forgotten one
	PINSet          // a command may have turned a PIN on or off, even if it failed (TS 102 221 11.1.12.1)
	Challenged      // an AUTHENTICATE is sent
	Refreshed       // a REFRESH named files, to which any other may be linked (TS 102 223 6.4.7)
	SessionReset    // the session of the application in use begins again (TS 102 221 8.5.4)
	OtherReset      // the session of another application begins again; follows Refreshed
	OtherProgram    // another program may have had the card
	UserCommand     // a user's own command was sent
	MissesInDoubt   // the card may have restarted before it failed to find some files
	SearchDisproved // the card's search gave a wrong answer
)

// Outside is what an event makes stale outside the cache. The caller of Forget must forget it.
type Outside struct {
	Access       bool // what the card allows, and so what its users were told
	CurrentFile  bool // on each channel
	Application  bool // which is active on each channel
	Tries        bool // of each key
	Verification bool // of each key; not every card tells whether a key is verified, so none is asked
}

// row says, for each kind of cached knowledge, in which files an event makes it stale.
// Access also drops the cached refusals.
type row struct {
	all, fcp, miss, contents scope
	Outside
}

var table = [...]row{
	Written:           {contents: linkedOrEveryIfARR, Outside: Outside{Access: true}},
	StateChanged:      {all: within, contents: everyIfARR, Outside: Outside{Access: true}},
	InactiveRefreshed: {all: within, Outside: Outside{Access: true}},
	Unlocked:          {Outside: Outside{Access: true}},
	Locked:            {contents: every, Outside: Outside{Access: true}},
	PINSet:            {fcp: listsPINs},
	Challenged:        {contents: changedByChallenge},
	Refreshed:         {all: every, Outside: Outside{Access: true, CurrentFile: true}},
	SessionReset:      {all: every, Outside: Outside{Access: true, Application: true, Tries: true, Verification: true}},
	OtherReset:        {Outside: Outside{Access: true, Verification: true}},
	OtherProgram:      {all: every, Outside: Outside{Application: true, Tries: true}},
	UserCommand:       {all: every, Outside: Outside{Access: true, Application: true, Tries: true}},
	MissesInDoubt:     {miss: every},
	SearchDisproved:   {contents: searched},
}

// scope reports whether an event that happened to the target affects the file f.
type scope func(target, f *file) bool

func every(_, _ *file) bool { return true }

func within(target, f *file) bool { return f.path.Within(target.path) }

// everyIfARR is every file if the target is an EF_ARR, since the new rules may forbid reading any of them.
func everyIfARR(target, _ *file) bool { return codec.IsARR(target.path.FID()) }

// linkedOrEveryIfARR adds to everyIfARR any file of the same size and structure in another
// DF. Cards link such files, as they do the EF_IMSI of a USIM and of DF_GSM.
func linkedOrEveryIfARR(target, f *file) bool {
	alike := f.fcp.Size == target.fcp.Size && f.fcp.Structure == target.fcp.Structure
	return alike && f.path.Parent() != target.path.Parent() || everyIfARR(target, f)
}

func listsPINs(_, f *file) bool { return f.fcp.Structure == apdu.DF }

// changedByChallenge goes by the identifier in any application, since a card may link those files.
func changedByChallenge(_, f *file) bool {
	return len(f.contents) > 0 && slices.ContainsFunc(codec.Makers(), func(maker codec.Maker) bool {
		return slices.Contains(maker.Challenged, f.path.FID())
	})
}

func searched(_, f *file) bool { return len(f.searched) > 0 }

// Forget drops what an event makes stale. The event happened to a file, or else to the MF.
func (c *Cache) Forget(event Event, p codec.Path) Outside {
	clear(c.failures)
	stale := &table[event]
	if event == Challenged && !c.keptSinceChallenge { // spares a batch of challenges a walk over all files for each
		return stale.Outside
	}
	c.keptSinceChallenge = c.keptSinceChallenge && event != Challenged
	target := c.file(p)
	for _, f := range c.files {
		touched := func(s scope) bool { return s != nil && s(target, f) }
		if touched(stale.all) {
			delete(c.files, f.path)
		}
		if touched(stale.fcp) {
			f.fcp.Raw = nil
		}
		if touched(stale.miss) {
			f.missing = nil
		}
		if touched(stale.contents) {
			clear(f.contents)
			clear(f.searched)
		}
		if stale.Access {
			f.refusal = nil
		}
	}
	return stale.Outside
}
