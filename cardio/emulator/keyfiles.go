package emulator

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"hpsimfs/codec"
	"hpsimfs/codec/aka"
)

// keyFiles says in which maker's files an application has its keys.
type keyFiles string

func keyFilesOf(maker codec.Maker) keyFiles { return keyFiles(strings.ToLower(maker.Name)) }

// makers has the maker of each kind of key files.
var makers = func() map[keyFiles]codec.Maker {
	byName := map[keyFiles]codec.Maker{}
	for _, maker := range codec.Makers() {
		byName[keyFilesOf(maker)] = maker
	}
	return byName
}()

// makerNames returns the values that keyFiles may have, for a message.
func makerNames() string {
	var names []string
	for _, maker := range codec.Makers() {
		names = append(names, string(keyFilesOf(maker)))
	}
	return strings.Join(names, " or ")
}

// ErrNoKeys is the error for a sound card whose key files give no keys.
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

// keyFilesAmong returns the maker whose key files were read from a card.
func keyFilesAmong(files []File) (keyFiles, error) {
	for _, maker := range codec.Makers() {
		hasK := func(f File) bool { return maker.Keys.HoldsK(f.Path) && len(f.Data) > 0 && f.WasRead(0) }
		if maker.Keys.HoldsK != nil && slices.ContainsFunc(files, hasK) {
			return keyFilesOf(maker), nil
		}
	}
	return "", fmt.Errorf("%w: no key file of a %s was read", ErrNoKeys, makerNames())
}

// keys returns an application's keys as they are now.
func (c *Card) keys(app *application) (aka.Keys, error) {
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
