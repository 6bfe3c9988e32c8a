// Package files sends single commands to a card, and keeps track of what is selected and of each file's FCP. It repeats
// a command after a garbled answer, and a SELECT after a lost selection. It returns other refusals as a [Refusal].
//
// It also notices that the card has restarted. From then on it sends nothing, and every command fails
// with [ErrRestarted]. That is a state and not only an error, since some callers rightly drop errors.
//
// Clause numbers are those of ETSI TS 102 221.
package files

import (
	"hpsimfs/cardio/internal/cache"
	"hpsimfs/cardio/internal/link"
	"hpsimfs/cardio/internal/secrets"
	"hpsimfs/codec"
)

// Files gives access to a card's files in one card session.
type Files struct {
	// Changed is set when something that was read from the card may read differently now.
	Changed bool
	// Proactive is the length of the latest proactive command that the card announced, or 0.
	Proactive int
	// Initialised is cleared whenever the session of the application in use ends.
	Initialised bool
	// IgnoreRestarts turns off the check for a restart that follows a refusal.
	IgnoreRestarts bool

	link   *link.Link
	cache  *cache.Cache
	keys   *secrets.Keys // which an ADF's FCP lists
	shared bool          // other programs use the card too

	basic, second channel
	onlyBasic     bool // no second channel is to be asked for

	inUse codec.Path // the application that keeps the basic channel
	aid   []byte     // its AID in full; nil until one is chosen

	restarted bool
	// missesInDoubt says that a file of the application was not found (a miss), and that nothing has shown since that
	// the application is still active. A card that has restarted says "not found" for every file of the application.
	missesInDoubt bool
	missesDropped int
}

// New returns the files of a card that has just been reset.
func New(l *link.Link, c *cache.Cache, keys *secrets.Keys, shared bool) Files {
	return Files{link: l, cache: c, keys: keys, shared: shared, onlyBasic: shared}
}

// ForgetAfter forgets what the table of package cache says that an event makes stale.
func (f *Files) ForgetAfter(event cache.Event) { f.ForgetAfterAt(event, codec.MF) }

// ForgetAfterAt is ForgetAfter for an event that happened to one file.
func (f *Files) ForgetAfterAt(event cache.Event, p codec.Path) {
	stale := f.cache.Forget(event, p)
	if stale.Access {
		f.Changed = true
	}
	if stale.CurrentFile {
		f.basic.forgetFile()
		f.second.forgetFile()
	}
	if stale.Application {
		f.dropMisses()
		f.basic.forgetAll()
		f.second.forgetAll()
	}
	if stale.Tries {
		f.keys.DoubtTries()
	}
	if stale.Verification {
		f.keys.ClearAllVerified()
	}
}
