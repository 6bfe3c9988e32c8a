package cardio

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"iter"
	"slices"
	"strings"

	"hpsimfs/cardio/internal/files"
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

// directory yields the applications in EF_DIR, and then the one in use if EF_DIR lacks it. See [Card.Directory].
func (a *applicationLayer) directory() iter.Seq2[Application, error] {
	return func(yield func(Application, error) bool) {
		var seen []Application
		for record, err := range a.dirRecords() {
			if err := a.directoryError(err); err != nil && !yield(Application{}, err) {
				return
			}
			aid := codec.DirAID(record)
			app := a.inUse
			if !bytes.HasPrefix(a.files.AID(), aid) {
				app = Application{a.freeName(aid, seen), codec.ADF(aid)}
			}
			if aid == nil || slices.ContainsFunc(seen, func(a Application) bool { return a.Path == app.Path }) {
				continue
			}
			seen = append(seen, app)
			a.cache.Expect(app.Path)
			if !yield(app, nil) {
				return
			}
		}
		if a.files.AID() != nil && !slices.Contains(seen, a.inUse) {
			yield(a.inUse, nil)
		}
	}
}

// directoryError returns the error of a read of EF_DIR, or nil if the error shows that there is
// nothing to read: the file is missing, is deactivated, or has an access rule that is not met.
func (a *applicationLayer) directoryError(err error) error {
	_, deactivated := errors.AsType[files.DeactivatedError](err)
	switch {
	case err == nil || files.Inconclusive(err):
		return err
	case files.IsNotFound(err), deactivated, lacksKey(err) && lacksKey(a.access.permits(dirPath, codec.Read)):
		return nil
	default: // drop the Reason, which callers would take for that of the MF or of an application
		return errors.New(err.Error())
	}
}

// dirRecords yields the records of EF_DIR. The first is often all that is wanted, and needs no SELECT.
func (a *applicationLayer) dirRecords() iter.Seq2[[]byte, error] {
	return func(yield func([]byte, error) bool) {
		if !yield(a.access.peek(dirPath, 1, apdu.MaxLe)) {
			return
		}
		fcp, err := a.files.FCP(dirPath)
		if err != nil {
			yield(nil, err)
			return
		}
		// Record 1 is yielded again. It comes from the cache, unless the FCP has shown that peek read another file.
		for record := 1; record <= fcp.Records; record++ {
			if !yield(a.access.read(dirPath, record)) {
				return
			}
		}
	}
}

func (a *applicationLayer) freeName(aid []byte, taken []Application) string {
	isTaken := func(name string) bool {
		return name == a.inUse.Name || slices.ContainsFunc(taken, func(a Application) bool { return a.Name == name })
	}
	name := codec.DirectoryName(aid)
	for n := 2; isTaken(name); n++ {
		name = fmt.Sprintf("%s_%d", codec.DirectoryName(aid), n)
	}
	return name
}

// preferences returns the starts of the AIDs that will do, the best first.
func (a *applicationLayer) preferences() [][]byte {
	if wanted := a.options.Application; wanted != nil {
		return [][]byte{wanted}
	}
	return [][]byte{codec.HPSIM.Prefix(), codec.USIM.Prefix()}
}

// errSelectionGarbled is inside the error for an application that is listed, but whose SELECT got no proper answer.
var errSelectionGarbled = errors.New("the card garbled its answer when its application was selected; check its contacts")

// chooseApplication is clause 5.1.1.1. After a garbled answer it fails, and does not fall
// back on a less preferred application.
func (a *applicationLayer) chooseApplication() error {
	for _, prefix := range a.preferences() {
		var dirErr error
		for app, err := range a.directory() {
			if files.Inconclusive(err) {
				dirErr = cmp.Or(dirErr, err)
			}
			if err != nil || !bytes.HasPrefix(app.Path.AID(), prefix) {
				continue
			}
			fcp, err := a.files.SelectApplication(app.Path, files.First)
			if files.Inconclusive(err) {
				return CardError.Errorf("%w: %w", errSelectionGarbled, err)
			}
			if !files.IsNotFound(err) {
				a.setInUse(app, fcp, err)
				return nil
			}
		}
		found, err := a.chooseByPartialAID(prefix)
		if found {
			return nil
		}
		if err := cmp.Or(dirErr, err); err != nil {
			return err
		}
	}
	return a.explainNoApplication()
}

// chooseByPartialAID finds an application that EF_DIR lacks. A card that follows 5.1.1.1
// strictly accepts a partial AID only with the occurrence "last", so both occurrences are tried.
func (a *applicationLayer) chooseByPartialAID(prefix []byte) (found bool, _ error) {
	for _, occurrence := range []files.Occurrence{files.First, files.Last} {
		fcp, err := a.files.SelectApplication(codec.ADF(prefix), occurrence)
		switch {
		case err == nil && bytes.HasPrefix(fcp.AID, prefix):
			a.setInUse(Application{codec.DirectoryName(fcp.AID), codec.ADF(fcp.AID)}, fcp, nil)
			return true, nil
		case files.Inconclusive(err):
			return false, err
		case files.IsNotFound(err):
			return false, nil
		}
	}
	a.files.ForgetActive()
	return false, nil
}

// setInUse makes an application the one in use, given what its SELECT returned.
func (a *applicationLayer) setInUse(app Application, fcp apdu.FCP, err error) {
	a.inUse = app
	a.files.Use(app.Path, fcp)
	switch {
	case files.Inconclusive(err):
		a.unusable = CardError.Errorf("%w: %w", errSelectionGarbled, err)
	case err != nil:
		a.unusable = Unsupported.Errorf("the application is in EF_DIR but cannot be selected, as when its operator has locked it: %w", err)
	default:
		a.unusable = nil
	}
}

// explainNoApplication says what a card without a usable application is.
func (a *applicationLayer) explainNoApplication() error {
	mf, err := a.files.FCP(codec.MF)
	if files.Inconclusive(err) {
		return err
	}
	if err != nil || mf.Structure != apdu.DF {
		o, _ := a.files.Send(apdu.Command{CLA: link.GSMClass, INS: apdu.Select, Data: apdu.MF.Bytes()}, codec.MF) // TS 51.011 9.2.1
		if o.Kind == link.Done {
			return Unsupported.Errorf("this is a GSM-only SIM, which cannot do AKA; use a UICC with an HPSIM or a USIM")
		}
		return Unsupported.Errorf("this card is not a UICC: it has no MF as ETSI TS 102 221 describes it; use a UICC with an HPSIM or a USIM")
	}
	var others []string
	for app, err := range a.directory() {
		if err == nil {
			others = append(others, fmt.Sprintf("%s (%x)", app.Name, app.Path.AID()))
		}
	}
	absent := "neither an HPSIM nor a USIM"
	if wanted := a.options.Application; wanted != nil {
		absent = fmt.Sprintf("no %s that can be selected", cmp.Or(string(codec.KindOf(wanted)), "such application"))
	}
	if others == nil {
		return Unsupported.Errorf("the card has %s; its EF_DIR lists no application", absent)
	}
	return needs(NeedApplication, Unsupported.Errorf("the card has %s; its EF_DIR lists %s", absent, strings.Join(others, ", ")))
}
