package program

import (
	"errors"
	"fmt"
	"path"
	"slices"

	"hpsimfs/cardio"
	"hpsimfs/cmd/hpsimfs/internal/check"
	"hpsimfs/cmd/hpsimfs/internal/inspect"
	"hpsimfs/cmd/hpsimfs/internal/restore"
	"hpsimfs/cmd/hpsimfs/internal/subscriber"
	"hpsimfs/codec"
	"hpsimfs/codec/aka"
	"hpsimfs/codec/apdu"
)

// No standard says where a card keeps its keys, so each maker's file in codec does. An identifier may
// mean anything on another card, so a key is written only if the type, the marker and the size all fit.

// planKeys adds the key files to the plan, unless every application has the keys already.
func (j *job) planKeys(c *cardio.Card) error {
	unproved, cause, err := j.unprovedApplications(c)
	if err != nil {
		return err
	}
	if len(unproved) == 0 {
		j.report.Keys = KeysHeld
		j.noteStrayKey(c)
		return nil
	}
	files, err := j.keyFiles(c, unproved, cause)
	if err != nil {
		return err
	}
	for _, f := range files {
		if err := j.planKeyFile(c, f); err != nil {
			return err
		}
	}
	if err := j.plan.Settle(c); err != nil {
		return err
	}
	switch holdsKeys := len(j.plan.Changes) == j.firstKeyFile; {
	case holdsKeys && check.DisprovesKeys(cause):
		return fmt.Errorf("the key files hold the row's keys, but %s does not answer with them: %s", unproved[0].Name, cause.Error())
	case holdsKeys:
		return fmt.Errorf("the key files hold the row's keys, but %w", inconclusive(unproved[0], cause))
	}
	// Ctrl-C must not leave one application with the new keys, and another with the old.
	for i := j.firstKeyFile + 1; i < len(j.plan.Changes); i++ {
		j.plan.Changes[i].Follows = true
	}
	if keys := j.keys; keys.RESLength != 0 && keys.Algorithm != aka.TUAK {
		j.note("%w", RESLengthError{errors.New("the length of RES is left as the card has it")})
	}
	j.report.Keys = KeysPlanned
	return nil
}

// keyFiles returns the files that give some applications the row's keys. Cause is why the first of them needs those.
func (j *job) keyFiles(c *cardio.Card, apps []subscriber.File, cause error) ([]codec.KeyFile, error) {
	need := errors.New("the card does not have the row's keys")
	if !check.DisprovesKeys(cause) {
		need = inconclusive(apps[0], cause)
	}
	maker, known := j.cardType.Maker()
	if !known {
		return nil, UnknownTypeError{fmt.Errorf("%w, and its type is not known, so they cannot be written", need)}
	}
	made, err := c.MadeBy(maker)
	switch {
	case err != nil:
		return nil, err
	case maker.Keys.Write == nil:
		return nil, fmt.Errorf("%w, and it is not known where a %s keeps them", need, j.cardType)
	case !made && j.cardType == inspect.Emulator:
		return nil, NotProgrammableError{fmt.Errorf("%w, and has no key files", need)}
	case !made:
		return nil, fmt.Errorf("the card lacks the DF %s, so it is no %s, and its keys cannot be written", maker.Marker.FID(), j.cardType)
	}
	var adfs []codec.Path
	for _, app := range apps {
		adfs = append(adfs, app.Path)
	}
	return maker.Keys.Write(string(j.cardType), *j.keys, adfs, j.reader(c))
}

func (j *job) reader(c *cardio.Card) codec.ReadFile {
	return func(p codec.Path) ([]byte, error) { return j.ring.Read(c, p, 0) }
}

// noteStrayKey adds a note if a card has the row's keys in its applications, but another key for GSM.
func (j *job) noteStrayKey(c *cardio.Card) {
	stray, err := check.StrayKey(j.cardType, *j.keys, j.reader(c))
	if err != nil {
		j.note("a key that no challenge proves was not compared: %w", err)
	}
	if stray != "" {
		j.note("the card %s has another %s, which is left as it is", c.ICCID(), stray)
	}
}

func (j *job) planKeyFile(c *cardio.Card, f codec.KeyFile) error {
	row, err := c.Describe(f.Path)
	if err != nil {
		return err
	}
	name := codec.Name{Path: f.Path, Row: row}.String()
	for _, app := range j.layout.Applications {
		if app.Path == f.Path.Parent() { // only the card knows which of two USIMs is ADF_USIM_2
			name = app.Name + "/" + path.Base(name)
		}
	}
	fcp, err := c.FCP(f.Path)
	switch {
	case errors.Is(err, cardio.NotFound) && f.Optional:
		return nil
	case errors.Is(err, cardio.NotFound):
		return fmt.Errorf("the card lacks %s, so the keys cannot be written there", name)
	case err != nil:
		return err
	case f.Skipped != "":
		j.note("%s", f.Skipped)
		return nil
	case fcp.Structure != apdu.Transparent || !slices.Contains(f.Sizes, fcp.Size):
		return fmt.Errorf("%s has %d bytes, and that of a %s has %d, so no key is written", name, fcp.Size, j.cardType, f.Sizes[0])
	}
	edit := func(content []byte) ([]byte, error) {
		edited, err := f.Edit(content, row.Codec)
		if err != nil {
			return nil, fmt.Errorf("the keys do not go into %s: %w", name, err)
		}
		return edited, nil
	}
	return j.plan.Amend(c, restore.Amendment{Name: name, Path: f.Path, Edit: edit})
}
