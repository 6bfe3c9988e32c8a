package cardio

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"iter"
	"slices"
	"strings"

	"hpsimfs/cardio/internal/link"
	"hpsimfs/cardio/internal/selection"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

var (
	dirPath   = codec.MF.Child(codec.FIDDir)
	iccidPath = codec.MF.Child(codec.FIDICCID)
)

// Application is an application of a card.
type Application struct {
	Name string // of its directory, such as ADF_USIM_2
	Path codec.Path
}

// Applications yields the applications in EF_DIR, reading no further than the caller goes,
// and then the one in use if EF_DIR lacks it. The one in use keeps its name for the whole session.
// It skips a record that cannot be read; [Card.Directory] tells of that.
func (c *Card) Applications() iter.Seq[Application] {
	return func(yield func(Application) bool) {
		for app, err := range c.Directory() {
			if err == nil && !yield(app) {
				return
			}
		}
	}
}

// Directory is Applications, with an error in the place of a record that the card failed to give.
// An EF_DIR that is missing, locked or deactivated is no error, and lists nothing.
func (c *Card) Directory() iter.Seq2[Application, error] {
	return func(yield func(Application, error) bool) {
		var seen []Application
		for record, err := range c.dirRecords() {
			if inconclusive(err) && !yield(Application{}, err) {
				return
			}
			aid := codec.DirAID(record)
			app := c.app
			if !bytes.HasPrefix(c.aid, aid) {
				app = Application{c.freeName(aid, seen), codec.ADF(aid)}
			}
			if aid == nil || slices.ContainsFunc(seen, func(a Application) bool { return a.Path == app.Path }) {
				continue
			}
			seen = append(seen, app)
			c.cache.Expect(app.Path)
			if !yield(app, nil) {
				return
			}
		}
		if c.aid != nil && !slices.Contains(seen, c.app) {
			yield(c.app, nil)
		}
	}
}

// dirRecords yields the records of EF_DIR. The first is often all that is wanted, and needs no SELECT.
func (c *Card) dirRecords() iter.Seq2[[]byte, error] {
	return func(yield func([]byte, error) bool) {
		if !yield(c.peek(dirPath, 1, apdu.MaxLe)) {
			return
		}
		fcp, err := c.FCP(dirPath)
		if err != nil {
			yield(nil, err)
			return
		}
		// The first comes again, from the cache, unless the FCP has shown that peek read another file.
		for record := 1; record <= fcp.Records; record++ {
			if !yield(c.Read(dirPath, record)) {
				return
			}
		}
	}
}

func (c *Card) freeName(aid []byte, taken []Application) string {
	isTaken := func(name string) bool {
		return name == c.app.Name || slices.ContainsFunc(taken, func(a Application) bool { return a.Name == name })
	}
	name := codec.DirectoryName(aid)
	for n := 2; isTaken(name); n++ {
		name = fmt.Sprintf("%s_%d", codec.DirectoryName(aid), n)
	}
	return name
}

// preferences returns the starts of the AIDs that will do, the best first.
func (c *Card) preferences() [][]byte {
	if wanted := c.options.Application; wanted != nil {
		return [][]byte{wanted}
	}
	return [][]byte{codec.HPSIM.Prefix(), codec.USIM.Prefix()}
}

// errSelectionGarbled is inside the error for an application that is listed, but whose SELECT got no proper answer.
var errSelectionGarbled = errors.New("the card garbled its answer when its application was selected; check its contacts")

// chooseApplication is clause 5.1.1.1. A garbled answer never makes it settle for the second best.
func (c *Card) chooseApplication() error {
	for _, prefix := range c.preferences() {
		var dirErr error
		for app, err := range c.Directory() {
			dirErr = cmp.Or(dirErr, err)
			if err != nil || !bytes.HasPrefix(app.Path.AID(), prefix) {
				continue
			}
			fcp, err := c.selectApplication(c.selected.Basic(), app.Path, selection.First)
			if inconclusive(err) {
				return CardError.Errorf("%w: %w", errSelectionGarbled, err)
			}
			if !errors.Is(err, NotFound) {
				c.adopt(app, fcp, err)
				return nil
			}
		}
		found, err := c.chooseByPartialAID(prefix)
		if found {
			return nil
		}
		if err := cmp.Or(dirErr, err); err != nil {
			return err
		}
	}
	return c.diagnose()
}

// chooseByPartialAID finds an application that EF_DIR lacks. A card that follows the
// clause to the letter takes a partial AID only as that of the last one selected.
func (c *Card) chooseByPartialAID(prefix []byte) (found bool, _ error) {
	for _, occurrence := range []selection.Occurrence{selection.First, selection.Last} {
		fcp, err := c.selectApplication(c.selected.Basic(), codec.ADF(prefix), occurrence)
		switch {
		case err == nil && bytes.HasPrefix(fcp.AID, prefix):
			c.adopt(Application{codec.DirectoryName(fcp.AID), codec.ADF(fcp.AID)}, fcp, nil)
			return true, nil
		case inconclusive(err):
			return false, err
		case errors.Is(err, NotFound):
			return false, nil
		}
	}
	c.selected.Basic().ForgetAll()
	return false, nil
}

// adopt makes an application the one in use, given what its SELECT returned.
func (c *Card) adopt(app Application, fcp apdu.FCP, err error) {
	c.app = app
	c.aid = app.Path.AID()
	c.unusable = nil
	switch {
	case inconclusive(err):
		c.unusable = CardError.Errorf("%w: %w", errSelectionGarbled, err)
		return
	case err != nil:
		c.unusable = Unsupported.Errorf("the application is in EF_DIR but cannot be selected, as when its operator has locked it: %w", err)
		return
	case bytes.HasPrefix(fcp.AID, c.aid):
		c.aid = fcp.AID
	}
	c.selected.Basic().Entered(app.Path)
	c.learn(app.Path, fcp)
}

// diagnose says what a card without a usable application is.
func (c *Card) diagnose() error {
	mf, err := c.FCP(codec.MF)
	if inconclusive(err) {
		return err
	}
	if err != nil || mf.Structure != apdu.DF {
		o, _ := c.send(apdu.Command{CLA: link.GSMClass, INS: apdu.Select, Data: apdu.MF.Bytes()}, codec.MF) // TS 51.011 9.2.1
		if o.Kind == link.Done {
			return Unsupported.Errorf("this is a GSM-only SIM, which cannot do AKA; use a UICC with an HPSIM or a USIM")
		}
		return Unsupported.Errorf("this card is not a UICC: it has no MF as ETSI TS 102 221 describes it; use a UICC with an HPSIM or a USIM")
	}
	var others []string
	for app := range c.Applications() {
		others = append(others, fmt.Sprintf("%s (%x)", app.Name, app.Path.AID()))
	}
	absent := "neither an HPSIM nor a USIM"
	if wanted := c.options.Application; wanted != nil {
		absent = fmt.Sprintf("no %s that can be selected", cmp.Or(string(codec.KindOf(wanted)), "such application"))
	}
	if others == nil {
		return Unsupported.Errorf("the card has %s; its EF_DIR lists no application", absent)
	}
	return needs(NeedApplication, Unsupported.Errorf("the card has %s; its EF_DIR lists %s", absent, strings.Join(others, ", ")))
}
