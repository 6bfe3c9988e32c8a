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
func (c *Card) Applications() iter.Seq[Application] {
	return func(yield func(Application) bool) {
		var seen []Application
		fcp, _ := c.FCP(dirPath) // what cannot be read lists nothing
		for record := 1; record <= fcp.Records; record++ {
			content, _ := c.Read(dirPath, record)
			aid := codec.DirAID(content)
			app := c.app
			if !bytes.HasPrefix(c.aid, aid) {
				app = Application{c.freeName(aid, seen), codec.ADF(aid)}
			}
			if aid == nil || slices.ContainsFunc(seen, func(a Application) bool { return a.Path == app.Path }) {
				continue
			}
			seen = append(seen, app)
			if !yield(app) {
				return
			}
		}
		if c.aid != nil && !slices.Contains(seen, c.app) {
			yield(c.app)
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

// chooseApplication is clause 5.1.1.1.
func (c *Card) chooseApplication() error {
	for _, prefix := range c.preferences() {
		for app := range c.Applications() {
			if !bytes.HasPrefix(app.Path.AID(), prefix) {
				continue
			}
			fcp, err := c.selectApplication(&c.basic, app.Path, firstOccurrence)
			if !errors.Is(err, NotFound) {
				c.adopt(app, fcp, err)
				return nil
			}
		}
		// EF_DIR may lack the application. A card that follows the clause to the
		// letter takes a partial AID only as that of the last one selected.
		for _, occurrence := range []byte{firstOccurrence, lastOccurrence} {
			fcp, err := c.selectApplication(&c.basic, codec.ADF(prefix), occurrence)
			if err == nil && bytes.HasPrefix(fcp.AID, prefix) {
				c.adopt(Application{codec.DirectoryName(fcp.AID), codec.ADF(fcp.AID)}, fcp, nil)
				return nil
			}
			if errors.Is(err, NotFound) {
				break
			}
		}
	}
	return c.diagnose()
}

// adopt makes an application the one in use, given what its SELECT returned.
func (c *Card) adopt(app Application, fcp apdu.FCP, err error) {
	c.app = app
	c.aid = app.Path.AID()
	c.unusable = nil
	if err != nil {
		c.unusable = Unsupported.Errorf("the application is in EF_DIR but cannot be selected, as when its operator has locked it: %w", err)
		return
	}
	if bytes.HasPrefix(fcp.AID, c.aid) {
		c.aid = fcp.AID
	}
	c.basic.enter(app.Path)
	c.learn(app.Path, fcp)
}

// diagnose says what a card without a usable application is.
func (c *Card) diagnose() error {
	mf, err := c.FCP(codec.MF)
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
	hint := "its EF_DIR lists no application"
	if others != nil {
		hint = "--app can choose among those in its EF_DIR: " + strings.Join(others, ", ")
	}
	if wanted := c.options.Application; wanted != nil {
		return Unsupported.Errorf("the card has no %s that can be selected; %s", cmp.Or(string(codec.KindOf(wanted)), "such application"), hint)
	}
	return Unsupported.Errorf("the card has neither an HPSIM nor a USIM; %s", hint)
}
