// Package info says what card this is, on one screen. It reads no key.
package info

import (
	"errors"

	"hpsimfs/cardio"
	"hpsimfs/cmd/hpsimfs/internal/inspect"
	"hpsimfs/cmd/hpsimfs/internal/subscriber"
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
type Value struct{ text, whyNot string }

// valueOr returns a text, or the reason if that is empty.
func valueOr(s, whyNot string) Value {
	if s == "" {
		return Value{whyNot: whyNot}
	}
	return Value{text: s}
}

// MarshalJSON gives null for a value that is not known.
func (v Value) MarshalJSON() ([]byte, error) {
	if v.whyNot != "" {
		return []byte("null"), nil
	}
	return text.JSON(text.Printable(v.text)), nil
}

func (v Value) String() string {
	if v.whyNot != "" {
		return "(" + v.whyNot + ")"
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
		unknown := Value{whyNot: "the application cannot be selected"}
		if !errors.Is(err, cardio.NotFound) {
			r.Faults = append(r.Faults, err)
		}
		return Application{Name: name, AID: unknown, IMSI: unknown, MCC: unknown, MNC: unknown, SPN: unknown}
	}
	app := Application{Name: name, AID: valueOr(text.Hex(fcp.AID).String(), "absent")}
	app.IMSI = r.readText(card, adf, "EF_IMSI", 0, codec.FieldIMSI)
	app.MCC, app.MNC = app.IMSI, app.IMSI
	if imsi := app.IMSI.text; imsi != "" {
		app.MCC, app.MNC = Value{text: imsi[:subscriber.MCCLength]}, r.readMNC(card, adf, imsi)
	}
	app.SPN = r.readText(card, adf, "EF_SPN", 0, codec.FieldProviderName)
	switch codec.KindOf(adf.AID()) {
	case codec.USIM:
		app.USIM = r.usim(card, adf, app)
	case codec.ISIM:
		app.ISIM = r.isim(card, adf)
	}
	return app
}

func (r *Report) readMNC(card inspect.Card, adf codec.Path, imsi string) Value {
	ad, whyNot := r.read(card, adf, "EF_AD", 0)
	switch length := codec.MNCLength(ad); {
	case length != 0:
		return Value{text: subscriber.Identity{IMSI: imsi, MNCLength: length}.Home().MNC}
	case whyNot == byFault:
		return Value{whyNot: whyNot}
	default:
		return Value{whyNot: "EF_AD does not give its length"}
	}
}

func (r *Report) readText(card inspect.Card, adf codec.Path, name string, record int, field codec.Field) Value {
	content, whyNot := r.read(card, adf, name, record)
	value, _ := field.Get(content) // whyNot tells of a content that does not decode
	return valueOr(value, whyNot)
}

// read returns a file of an application, such as DF_5GS/EF_SUCI_Calc_Info, and what to say of a value that it does not give.
func (r *Report) read(card inspect.Card, adf codec.Path, name string, record int) (content []byte, whyNot string) {
	p := subscriber.Below(adf, name)
	content, err := readFile(card, p, record)
	switch {
	case err == nil && codec.Describe(p).Codec.Validate(content) != nil:
		return content, "it does not decode"
	case err == nil:
		return content, "blank"
	case errors.Is(err, cardio.NotFound):
		return nil, "absent"
	case errors.Is(err, cardio.PINRequired), errors.Is(err, cardio.Blocked):
		return nil, "locked"
	case errors.Is(err, cardio.Deactivated):
		return nil, "deactivated"
	default:
		r.Faults = append(r.Faults, err)
		return nil, byFault
	}
}

const byFault = "the card failed to give it"

// readFile takes a file of another structure for absent, since it is not the file that the standard means.
func readFile(card inspect.Card, p codec.Path, record int) ([]byte, error) {
	if p == codec.MF { // the catalogue has no such file in this application
		return nil, cardio.NotFound
	}
	fcp, err := card.FCP(p)
	if err != nil {
		return nil, err
	}
	if record > fcp.Records || record == 0 && fcp.Structure != apdu.Transparent {
		return nil, cardio.NotFound
	}
	return card.Read(p, record)
}
