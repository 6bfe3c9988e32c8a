package emulator

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"hpsimfs/cardio/ota"
	"hpsimfs/codec"
	"hpsimfs/codec/aka"
	"hpsimfs/codec/apdu"
	"hpsimfs/codec/cat"
	"hpsimfs/codec/text"
)

// index checks the whole image, so that no command has to, and returns its files by path.
func (img *image) index() (map[codec.Path]*file, error) {
	hasKeyFiles := func(a *application) bool { return a.KeyFiles != "" }
	hasDF := func(k *key) bool { return k.DF != nil }
	holdsNull := slices.Contains(img.Files, nil) || slices.Contains(img.Keys, nil) || slices.Contains(img.Applications, nil)
	switch {
	case holdsNull:
		return nil, errors.New("a list holds null")
	case len(img.ATR) < 2 || len(img.ATR) > 33:
		return nil, errors.New("the ATR must be 2 to 33 bytes")
	case img.Version == 1 && slices.ContainsFunc(img.Applications, hasKeyFiles):
		return nil, errors.New("key_files needs version 2")
	case img.Version == 1 && slices.ContainsFunc(img.Keys, hasDF):
		return nil, errors.New("a key's df needs version 2")
	case len(img.Files) > maxFiles:
		return nil, fmt.Errorf("the card has more files than the limit of %d", maxFiles)
	}
	files := map[codec.Path]*file{}
	for _, f := range img.Files {
		if err := f.check(files); err != nil {
			return nil, fmt.Errorf("%s: %w", f.Path, err)
		}
		files[f.Path] = f
	}
	if files[codec.MF] == nil {
		return nil, errors.New("the card has no MF")
	}
	for _, app := range img.Applications {
		if err := app.check(files); err != nil {
			return nil, err
		}
	}
	for _, k := range img.Keys {
		if err := k.check(files); err != nil {
			return nil, fmt.Errorf("%s: %w", k.Name, err)
		}
	}
	return files, img.checkToolkit()
}

func (f *file) check(earlier map[codec.Path]*file) (err error) {
	f.fcp, err = apdu.ParseFCP(f.FCP)
	if err != nil {
		return err
	}
	if _, err := codec.ParseRules(f.Rules); err != nil {
		return err
	}
	parent := earlier[f.Path.Parent()]
	inDF := parent != nil && parent.fcp.Structure == apdu.DF
	wrongLength := func(record text.Hex) bool { return len(record) != f.fcp.RecordLength }
	noRecord := func(n int) bool { return n < 1 || n > f.fcp.Records }
	switch {
	case len(f.FCP) > apdu.MaxLe:
		return errors.New("the FCP is too long for one response")
	case earlier[f.Path] != nil:
		return errors.New("the file is there twice")
	case f.Path.Depth() == 0 && f.fcp.Structure != apdu.DF:
		return errors.New("the FCP is not that of a DF")
	case f.Path != codec.MF && !inDF:
		return errors.New("its DF does not come before it")
	case f.fcp.Structure == apdu.Transparent && len(f.Data) != f.fcp.Size:
		return fmt.Errorf("the data has %d bytes, and the FCP says %d", len(f.Data), f.fcp.Size)
	case len(f.Records) != f.fcp.Records || slices.ContainsFunc(f.Records, wrongLength):
		return fmt.Errorf("the FCP says %d records of %d bytes, and the records differ", f.fcp.Records, f.fcp.RecordLength)
	case slices.ContainsFunc(f.UnreadRecords, noRecord):
		return errors.New("unread_records names a record that the file does not have")
	}
	return nil
}

func (a *application) check(files map[codec.Path]*file) error {
	if !codec.IsAID(a.AID) || files[codec.ADF(a.AID)] == nil {
		return fmt.Errorf("the application %.32s has no ADF among the files", a.AID)
	}
	if slices.Max(a.SEQ[:]) > uint64(aka.MaxSQN>>indBits) {
		return errors.New("a value of seq has more than 43 bits")
	}
	hasOwnKeys := a.Algorithm != "" || len(a.K) > 0 || len(a.OPc) > 0 || a.RESLength != 0
	switch {
	case a.KeyFiles == "":
		_, err := aka.New(a.ownKeys())
		return err
	case makers[a.KeyFiles].Keys.Read == nil:
		return fmt.Errorf("key_files must be %s", makerNames())
	case hasOwnKeys:
		return errors.New("an application has both key_files and an algorithm, k, opc or res_length of its own")
	default:
		return nil // whatever a terminal wrote to the key files, the card must open
	}
}

func (k *key) check(files map[codec.Path]*file) error {
	if k.DF != nil && !k.Name.IsLocalPIN() {
		return errors.New("it has a df, which only a local PIN may have")
	}
	if k.DF != nil && onlyDF(files[*k.DF]) == nil {
		return errors.New("df names no DF among the files")
	}
	pukFits := len(k.PUK) == 0 || len(k.PUK) == secretSize
	if len(k.Value) != secretSize || !pukFits {
		return errors.New("value and puk must be 16 hex digits each")
	}
	triesInRange := k.Tries >= 0 && k.Tries <= pinTries
	pukTriesInRange := k.PUKTries >= 0 && k.PUKTries <= pukTries
	if !triesInRange || !pukTriesInRange {
		return fmt.Errorf("tries must be 0 to %d, and puk_tries 0 to %d", pinTries, pukTries)
	}
	return nil
}

func (img *image) checkToolkit() error {
	const longest = int64(cat.MaxTimer / time.Second)
	if img.LocationSeconds < 0 || img.LocationSeconds > longest {
		return errors.New("the location interval must be less than 24 hours")
	}
	o := img.OTA
	switch {
	case o == nil:
		return nil
	case o.Seconds < 1 || o.Seconds > longest:
		return errors.New("the OTA interval must be from 1 second to less than 24 hours")
	case !o.Server.IsValid() || o.Server.Port() == 0:
		return errors.New("the OTA server must be an IP address and a port")
	case o.Identity == "":
		return errors.New("the PSK identity is missing")
	default:
		return ota.PSK{Identity: o.Identity, Key: o.PSK}.Check()
	}
}
