package cardio

import (
	"errors"
	"fmt"

	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

// Need is a kind of thing that a refused request lacks.
type Need string

// The needs.
const (
	NeedKey          Need = "key"           // a PIN of the application in use, or one of ADM1 to ADM5
	NeedForeignKey   Need = "foreign-key"   // any other, such as another application's PIN
	NeedEnabledPIN   Need = "enabled-pin"   // only an enabled PIN can be changed
	NeedForce        Need = "force"         // see Presentation.Force
	NeedGuard        Need = "guard"         // only Card.Present sends a secret
	NeedWrites       Need = "writes"        // see Options.ReadOnly
	NeedUnsafeWrites Need = "unsafe-writes" // see Options.UnsafeWrites
	NeedActivation   Need = "activation"    // see Card.SetActive
	NeedApplication  Need = "application"   // a choice among those that the error lists
	NeedReader       Need = "reader"        // a choice among those that the error lists
	NeedHardware     Need = "hardware"      // a service, a reader or a card, which the emulator does without
	NeedSlot         Need = "slot"          // of vpcd, without a card in it
	NeedSharing      Need = "sharing"       // another program has the card
)

// Lack is what a refused request lacks. An error's text says only what is wrong, since what to do about
// it depends on how the user reaches the card. Each front end writes its own advice from the Lack.
type Lack struct {
	Need Need
	// Key is the first key that is lacking. With NeedKey, PIN1 and PIN2 stand for
	// the application's first and second PIN, as they do in a [Presentation].
	Key     apdu.KeyRef
	Blocked bool       // the key has no try left
	Path    codec.Path // of the file to activate

	otherKeys string // a byte for each, so that lacks can be compared
}

// Keys returns Key, and then the other keys that would help, for a lack with NeedKey.
func (l Lack) Keys() []apdu.KeyRef {
	if l.Need != NeedKey {
		return nil
	}
	return append([]apdu.KeyRef{l.Key}, []apdu.KeyRef(l.otherKeys)...)
}

// Mark returns the error with this lack in it. Its text and its reason stay as they are.
func (l Lack) Mark(err error) error { return lackError{err, l} }

type lackError struct {
	error

	lack Lack
}

func (l lackError) Unwrap() error { return l.error }

// LackOf returns the outermost lack of an error, or the zero Lack if it has none.
func LackOf(err error) Lack {
	marked, _ := errors.AsType[lackError](err)
	return marked.lack
}

// needs marks an error with a Lack that has only a Need.
func needs(need Need, err error) error { return Lack{Need: need}.Mark(err) }

var lackOfPIN = Lack{Need: NeedKey, Key: apdu.PIN1}

// lackOfKeys returns the Lack for one or more keys. It calls the application's PINs PIN1 and PIN2, as a Presentation does.
func lackOfKeys(keys []apdu.KeyRef, inUse apdu.UserVerification) Lack {
	const globalADMs = 5
	var named []apdu.KeyRef
	for _, ref := range keys {
		switch {
		case ref == inUse.PIN:
			named = append(named, apdu.PIN1)
		case ref == inUse.Second():
			named = append(named, apdu.PIN2)
		case ref >= apdu.ADM1 && ref < apdu.ADM1+globalADMs:
			named = append(named, ref)
		}
	}
	if len(named) == 0 {
		return Lack{Need: NeedForeignKey, Key: keys[0]}
	}
	return Lack{Need: NeedKey, Key: named[0], otherKeys: string(named[1:])}
}

// UnlockFlags returns the flags of hpsimfs that supply the key which an error lacks, if there are such flags.
//
// Deprecated: Use [LackOf], and write the advice for your own users.
func UnlockFlags(err error) (flags string, ok bool) {
	switch lack := LackOf(err); {
	case lack.Need != NeedKey || lack.Blocked || lack.Key == apdu.PIN2:
		return "", false
	case lack.Key == apdu.PIN1:
		return "--pin-file", true
	case lack.Key == apdu.ADM1:
		return "--adm-file", true
	default:
		return fmt.Sprintf("--adm-file with --adm-number %d", lack.Key-apdu.ADM1+1), true
	}
}
