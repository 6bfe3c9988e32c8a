// Package info says what card this is, on one screen. It reads no key.
package info

import (
	"encoding/json"
	"errors"
	"strings"

	"hpsimfs/cardio"
	"hpsimfs/cmd/hpsimfs/internal/inspect"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
	"hpsimfs/codec/text"
)

// Report is what is known of a card.
type Report struct {
	Reader       Value         `json:"reader"`
	ATR          Value         `json:"atr"`
	CardType     Value         `json:"card_type"`
	ICCID        Value         `json:"iccid"`
	PIN          Key           `json:"pin"`
	ADM          Key           `json:"adm"`
	Applications []Application `json:"applications"`

	// Faults are the failures of the card that left a value unknown.
	Faults []error `json:"-"`
	inUse  string
}

// Key is the state of a PIN or an ADM key.
type Key struct {
	Enabled  bool `json:"enabled"`
	Verified bool `json:"verified"`
	Tries    *int `json:"tries"` // nil if the card does not tell
}

func keyOf(k cardio.KeyState) Key {
	key := Key{Enabled: k.Enabled, Verified: k.Verified}
	if k.Tries >= 0 {
		key.Tries = &k.Tries
	}
	return key
}

// Application is one application of a card.
type Application struct {
	Name string `json:"name"`
	AID  Value  `json:"aid"`
	IMSI Value  `json:"imsi"`
	MCC  Value  `json:"mcc"`
	MNC  Value  `json:"mnc"`
	SPN  Value  `json:"spn"`
	// These are nil in an application of another kind.
	*USIM
	*ISIM
}

// Value is text from a card, or the reason why there is none.
type Value struct{ text, lack string }

// valueOr returns a text, or a lack if that is empty.
func valueOr(s, lack string) Value {
	if s == "" {
		return Value{lack: lack}
	}
	return Value{text: s}
}

// MarshalJSON gives null for a lack.
func (v Value) MarshalJSON() ([]byte, error) {
	if v.lack != "" {
		return []byte("null"), nil
	}
	return text.JSON(text.Printable(v.text)), nil
}

func (v Value) String() string {
	if v.lack != "" {
		return "(" + v.lack + ")"
	}
	return text.Printable(v.text)
}

// Gather reads a card, whose session or mount has a status.
func Gather(card inspect.Card, status cardio.Status) (Report, error) {
	cardType := inspect.TypeOf(status.ATR, status.Reader == "")
	r := Report{
		Reader:       valueOr(status.Reader, "none: the card is emulated"),
		ATR:          valueOr(text.Hex(status.ATR).String(), "a modem does not tell it"),
		CardType:     valueOr(string(cardType), "not known"),
		ICCID:        valueOr(status.ICCID, "absent"),
		PIN:          keyOf(status.PIN),
		ADM:          keyOf(status.ADM),
		Applications: []Application{},
		inUse:        status.Application,
	}
	// EF_DIR is read to its end first, since going back to it from an application would cost a SELECT.
	var apps []cardio.Application
	for app, err := range card.Directory() {
		if err != nil {
			return Report{}, err
		}
		apps = append(apps, app)
	}
	for _, app := range apps {
		r.Applications = append(r.Applications, r.application(card, app.Name, app.Path))
	}
	for _, fault := range r.Faults {
		if errors.Is(fault, cardio.NoCard) || errors.Is(fault, cardio.Interrupted) {
			return Report{}, fault
		}
	}
	return r, nil
}

func (r *Report) application(card inspect.Card, name string, adf codec.Path) Application {
	fcp, err := card.FCP(adf)
	if err != nil {
		lack := Value{lack: "the application cannot be selected"}
		if !errors.Is(err, cardio.NotFound) {
			r.Faults = append(r.Faults, err)
		}
		return Application{Name: name, AID: lack, IMSI: lack, MCC: lack, MNC: lack, SPN: lack}
	}
	var imsi struct{ IMSI, MCC, MNC string }
	var spn struct{ Name string }
	imsiLack := read(r, card, adf, "EF_IMSI", 0, &imsi)
	spnLack := read(r, card, adf, "EF_SPN", 0, &spn)
	mncLack := imsiLack
	if imsi.IMSI != "" {
		mncLack = "EF_AD does not give its length"
	}
	app := Application{
		Name: name,
		AID:  valueOr(text.Hex(fcp.AID).String(), "absent"),
		IMSI: valueOr(imsi.IMSI, imsiLack),
		MCC:  valueOr(imsi.MCC, imsiLack),
		MNC:  valueOr(imsi.MNC, mncLack),
		SPN:  valueOr(spn.Name, spnLack),
	}
	switch codec.KindOf(adf.AID()) {
	case codec.USIM:
		app.USIM = r.usim(card, adf, app)
	case codec.ISIM:
		app.ISIM = r.isim(card, adf)
	}
	return app
}

// read decodes a file, or one of its records, and returns what to say of a field that stays empty.
func read[T any](r *Report, card inspect.Card, adf codec.Path, name string, record int, into *T) (lack string) {
	decoded, err := readJSON(card, adf, name, record)
	if err != nil {
		lack, isFault := lackFor(err)
		if isFault {
			r.Faults = append(r.Faults, err)
		}
		return lack
	}
	var common struct{ Error string }
	if errors.Join(json.Unmarshal(decoded, into), json.Unmarshal(decoded, &common)) != nil || common.Error != "" {
		return "it does not decode"
	}
	return "blank"
}

// lackFor says why a file was not read, and whether that is a fault of the card.
func lackFor(err error) (lack string, isFault bool) {
	switch {
	case errors.Is(err, cardio.NotFound):
		return "absent", false
	case errors.Is(err, cardio.PINRequired), errors.Is(err, cardio.Blocked):
		return "locked", false
	case errors.Is(err, cardio.Deactivated):
		return "deactivated", false
	default:
		return "the card failed to give it", true
	}
}

// readJSON returns what a mount shows as the .json of a file in an application, such as DF_5GS/EF_SUCI_Calc_Info.
func readJSON(card inspect.Card, adf codec.Path, name string, record int) ([]byte, error) {
	p := adf
	for part := range strings.SplitSeq(name, "/") {
		var named bool
		p, named = codec.Resolve(p, part)
		if !named {
			return nil, cardio.NotFound
		}
	}
	content, err := readFile(card, p, record)
	if err != nil {
		return nil, err
	}
	var adErr error
	readAD := func() (ad []byte) {
		ad, adErr = readFile(card, adf.Child(codec.FIDAD), 0)
		return ad
	}
	decoded := codec.Describe(p).Codec.JSON(content, codec.Context{AD: readAD})
	if _, isFault := lackFor(adErr); adErr != nil && isFault {
		return nil, adErr // or the card would seem not to give the length of its MNC
	}
	return decoded, nil
}

// readFile takes a file of another structure for absent, since it is not the file that the standard means.
func readFile(card inspect.Card, p codec.Path, record int) ([]byte, error) {
	fcp, err := card.FCP(p)
	if err != nil {
		return nil, err
	}
	if record > fcp.Records || record == 0 && fcp.Structure != apdu.Transparent {
		return nil, cardio.NotFound
	}
	return card.Read(p, record)
}
