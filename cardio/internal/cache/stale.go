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
	Written       Event = iota // an UPDATE was sent, whatever came of it
	StateChanged               // so was an ACTIVATE FILE or a DEACTIVATE FILE
	IdleRefreshed              // a REFRESH named this application, which is not active

	Unlocked        // the card accepted a key, or allows more for another reason
	Locked          // it rejected a key, or has forgotten one
	PINSet          // a command may have turned a PIN on or off, even if it failed (TS 102 221 11.1.12.1)
	Challenged      // an AUTHENTICATE is sent
	Refreshed       // a REFRESH named files, to which any other may be linked (TS 102 223 6.4.7)
	SessionReset    // the session of the application in use begins again (TS 102 221 8.5.4)
	OtherReset      // so does that of another application, after Refreshed
	OtherProgram    // another program may have had the card
	OwnCommand      // a user's own command was sent
	MissesInDoubt   // the card may have restarted before it failed to find some files
	SearchDisproved // the card's search gave a wrong answer
)

// Beyond is what an event makes stale outside the cache. The owner of the cache sees to that.
type Beyond struct {
	Access       bool // what the card allows, and so what its users were told
	CurrentFile  bool // on each channel
	Application  bool // which is active on each channel
	Tries        bool // of each key
	Verification bool // of each key; not every card tells whether a key is verified, so none is asked
}

// row says of which files an event makes each kind of knowledge stale. Refusals go with Access.
type row struct {
	all, fcp, miss, contents scope
	Beyond
}

var table = [...]row{
	Written:         {contents: linkedOrRuled, Beyond: Beyond{Access: true}},
	StateChanged:    {all: within, contents: ruled, Beyond: Beyond{Access: true}},
	IdleRefreshed:   {all: within, Beyond: Beyond{Access: true}},
	Unlocked:        {Beyond: Beyond{Access: true}},
	Locked:          {contents: every, Beyond: Beyond{Access: true}},
	PINSet:          {fcp: listsPINs},
	Challenged:      {contents: recordsChallenges},
	Refreshed:       {all: every, Beyond: Beyond{Access: true, CurrentFile: true}},
	SessionReset:    {all: every, Beyond: Beyond{Access: true, Application: true, Tries: true, Verification: true}},
	OtherReset:      {Beyond: Beyond{Access: true, Verification: true}},
	OtherProgram:    {all: every, Beyond: Beyond{Application: true, Tries: true}},
	OwnCommand:      {all: every, Beyond: Beyond{Access: true, Application: true, Tries: true}},
	MissesInDoubt:   {miss: every},
	SearchDisproved: {contents: searched},
}

// scope reports whether an event that happened to a subject touches a file.
type scope func(subject, f *file) bool

func every(_, _ *file) bool { return true }

func within(subject, f *file) bool { return f.path.Within(subject.path) }

// ruled is every file if the subject holds access rules, since the card may no longer allow it to be read.
func ruled(subject, _ *file) bool { return codec.IsARR(subject.path.FID()) }

// linkedOrRuled adds any file of the same size in another DF. Cards link such files, as the EF_IMSI of a USIM and of DF_GSM.
func linkedOrRuled(subject, f *file) bool {
	alike := f.fcp.Size == subject.fcp.Size && f.fcp.Structure == subject.fcp.Structure
	return alike && f.path.Parent() != subject.path.Parent() || ruled(subject, f)
}

func listsPINs(_, f *file) bool { return f.fcp.Structure == apdu.DF }

// recordsChallenges goes by the identifier in any application, since a card may link those files.
func recordsChallenges(_, f *file) bool {
	return len(f.contents) > 0 && slices.ContainsFunc(codec.Makers(), func(maker codec.Maker) bool {
		return slices.Contains(maker.Challenged, f.path.FID())
	})
}

func searched(_, f *file) bool { return len(f.searched) > 0 }

// Forget drops what an event makes stale. The event happened to a file, or else to the MF.
func (c *Cache) Forget(event Event, p codec.Path) Beyond {
	clear(c.failures)
	stale := &table[event]
	if event == Challenged && !c.unchallenged { // which spares a batch of them a walk over all files for each
		return stale.Beyond
	}
	c.unchallenged = c.unchallenged && event != Challenged
	subject := c.file(p)
	for _, f := range c.files {
		touched := func(s scope) bool { return s != nil && s(subject, f) }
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
	return stale.Beyond
}
