package emulator

import (
	"bytes"
	"fmt"

	"hpsimfs/codec"
	"hpsimfs/codec/aka"
	"hpsimfs/codec/apdu"
)

// credentials is all that an application authenticates with.
type credentials struct {
	freshness

	keys       aka.Keys
	subscriber *aka.Subscriber
}

// credentials reads the keys for each use, so that a write to a key file takes effect at once.
func (c *Card) credentials(app *application) (credentials, error) {
	unusable := func(why error) (credentials, error) {
		return credentials{}, fmt.Errorf("%s has %w: %w", codec.ADF(app.AID), ErrNoKeys, why)
	}
	keys, err := c.akaKeys(app)
	if err != nil {
		return unusable(err)
	}
	subscriber, err := c.subscriberOf(keys)
	if err != nil {
		return unusable(err)
	}
	state, err := c.freshness(app)
	if err != nil {
		return unusable(err)
	}
	if app.KeyFiles != "" && keys.Algorithm == aka.XOR {
		state.AcceptAny = true // a test card keeps no SQN (TS 34.108 8.1.2)
	}
	return credentials{freshness: state, keys: keys, subscriber: subscriber}, nil
}

// subscriberOf keeps the latest subscriber, since setting one up costs as much as a challenge does.
func (c *Card) subscriberOf(keys aka.Keys) (*aka.Subscriber, error) {
	latest := c.latestKeys
	same := keys.Algorithm == latest.Algorithm && keys.RESLength == latest.RESLength &&
		bytes.Equal(keys.K, latest.K) && bytes.Equal(keys.OPc, latest.OPc)
	if same && c.latestSubscriber != nil {
		return c.latestSubscriber, nil
	}
	keys.K, keys.OPc = bytes.Clone(keys.K), bytes.Clone(keys.OPc) // they may be parts of a key file
	subscriber, err := aka.New(keys)
	c.latestKeys, c.latestSubscriber = keys, subscriber
	return subscriber, err
}

// authenticate is AUTHENTICATE (TS 31.104 7.1).
func (c *Card) authenticate(ch *channel, cmd apdu.Command) apdu.Response {
	app := ch.app
	switch {
	case cmd.P1 != 0 || cmd.P2 != apdu.ContextAKA:
		return status(apdu.IncorrectP1P2)
	case !c.inUsableApplication(ch):
		return status(apdu.ConditionsNotMet)
	case !c.satisfied(ch.df.Path, c.verification(ch).PIN):
		return status(apdu.SecurityNotMet)
	}
	challenge, err := aka.ParseChallenge(cmd.Data)
	if err != nil {
		return status(apdu.WrongLength)
	}
	creds, err := c.credentials(app)
	if err != nil {
		return status(apdu.ConditionsNotMet)
	}
	sqn, result, ok := creds.subscriber.Verify(challenge)
	if !ok {
		return status(apdu.IncorrectMAC)
	}
	resynchronise := func(sqnMS aka.SQN) apdu.Response {
		return success(aka.Answer{AUTS: new(creds.subscriber.AUTS(challenge.RAND, sqnMS))}.Bytes())
	}
	switch {
	case creds.keys.Algorithm == aka.XOR && challenge.AMF() == aka.AMF{0xFF, 0xFF}:
		return resynchronise(sqn) // how a test card is asked for an AUTS (TS 34.108 8.1.2.2)
	case creds.AcceptAny: // there is nothing to check or to store
	case !creds.accepts(sqn):
		return resynchronise(creds.sqnMS())
	default:
		sw := c.storeSQN(ch, creds.file, sqn)
		if sw != apdu.OK {
			return status(sw)
		}
	}
	if c.files[codec.ADF(app.AID).Child(fidGSMAccess)] != nil {
		result = result.WithKc()
	}
	return success(aka.Answer{Result: result}.Bytes())
}

// inUsableApplication reports whether a channel's current DF lies in its
// application, and neither is locked or deactivated.
func (c *Card) inUsableApplication(ch *channel) bool {
	if ch.app == nil || ch.app.Locked {
		return false
	}
	return ch.df.Path.Root() == codec.ADF(ch.app.AID) && !c.inDeactivatedDF(ch.df)
}

// fidGSMAccess is the DF of a USIM that offers GSM access, and so adds Kc (TS 31.102 4.4.3, 7.1.2.1).
const fidGSMAccess apdu.FID = 0x5F3B
