package emulator

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"hpsimfs/codec"
	"hpsimfs/codec/aka"
)

// makers has the makers whose key files the emulator reads, by the name that key_files gives them.
var makers = func() map[string]codec.Maker {
	byName := map[string]codec.Maker{}
	for _, maker := range codec.Makers() {
		byName[strings.ToLower(maker.Name)] = maker
	}
	return byName
}()

// makerNames returns the values that key_files may have, for a message.
func makerNames() string { return strings.Join(slices.Sorted(maps.Keys(makers)), " or ") }

// ErrNoKeys is the error for an undamaged card whose key files give no keys.
var ErrNoKeys = errors.New("no usable keys")

// KeyFaults says which applications cannot authenticate with what their key files hold now, and why.
func (c *Card) KeyFaults() []error {
	c.mu.Lock()
	defer c.mu.Unlock()
	var faults []error
	for _, app := range c.image.Applications {
		if _, err := c.credentials(app); err != nil {
			faults = append(faults, err)
		}
	}
	return faults
}

// makerOfKeyFiles returns the name of the maker whose key files were read from a card.
func makerOfKeyFiles(files []File) (string, error) {
	for _, maker := range codec.Makers() {
		hasK := func(f File) bool { return maker.Keys.HoldsK(f.Path) && len(f.Data) > 0 && f.WasRead(0) }
		if maker.Keys.HoldsK != nil && slices.ContainsFunc(files, hasK) {
			return strings.ToLower(maker.Name), nil
		}
	}
	return "", fmt.Errorf("%w: no key file of a %s was read", ErrNoKeys, makerNames())
}

// akaKeys returns an application's K, OPc and algorithm, from its key files if it has any.
func (c *Card) akaKeys(app *application) (aka.Keys, error) {
	if app.KeyFiles == "" {
		return app.ownKeys(), nil
	}
	return makers[app.KeyFiles].Keys.Read(codec.ADF(app.AID), c.keyFile)
}

func (c *Card) keyFile(p codec.Path) ([]byte, error) {
	f := c.files[p]
	switch {
	case f == nil:
		return nil, fmt.Errorf("there is no %s", p)
	case !f.WasRead(0):
		return nil, fmt.Errorf("%s was never read", p)
	default:
		return f.Data, nil
	}
}
