package cardio

import (
	"hpsimfs/cardio/internal/cache"
	"hpsimfs/codec"
)

// after forgets, in each room, what the table of package cache says that an event makes stale.
func (c *Card) after(event cache.Event) { c.afterAt(event, codec.MF) }

// afterAt is after for an event that happened to one file.
func (c *Card) afterAt(event cache.Event, p codec.Path) {
	stale := c.cache.Forget(event, p)
	if stale.Access {
		c.news.changed = true
	}
	if stale.CurrentFile {
		c.selected.ForgetFiles()
	}
	if stale.Application {
		c.dropMisses()
		c.selected.ForgetAll()
	}
	if stale.Tries {
		c.keys.DoubtTries()
	}
	if stale.Verification {
		c.keys.AllLapsed()
	}
}
