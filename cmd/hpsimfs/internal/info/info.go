// Package info says what card this is, on one screen. It reads no key.
package info

import (
	"encoding/json"
	"errors"
	"strings"

	"hpsimfs/cardio"
	"hpsimfs/cmd/hpsimfs/internal/cardtype"
	"hpsimfs/cmd/hpsimfs/internal/mounted"
	"hpsimfs/codec/apdu"
	"hpsimfs/codec/text"
)

// Card is a card's tree, in a session of our own or in a mount. Names are like MF/ADF_HPSIM/EF_IMSI.json.
type Card interface {
	Status() (mounted.Status, error)
	// Applications returns the names of their directories.
	Applications() ([]string, error)
	FCP(name string) (apdu.FCP, error)
	Read(name string) ([]byte, error)
}

// Report is what is known of a card.
type Report struct {
	Reader       Value         `json:"reader"`
	ATR          Value         `json:"atr"`
	CardType     Value         `json:"card_type"`
	ICCID        Value         `json:"iccid"`
	PIN          mounted.Key   `json:"pin"`
	ADM          mounted.Key   `json:"adm"`
	Applications []Application `json:"applications"`

	// Faults are the failures of the card that left a value unknown.
	Faults []error `json:"-"`
	inUse  string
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

// Gather reads a card.
func Gather(card Card) (Report, error) {
	status, err := card.Status()
	if err != nil {
		return Report{}, err
	}
	cardType, _ := cardtype.Of(status.ATR, status.Reader == "")
	r := Report{
		Reader:       valueOr(status.Reader, "none: the card is emulated"),
		ATR:          valueOr(status.ATR.String(), "a modem does not tell it"),
		CardType:     valueOr(string(cardType), "not known"),
		ICCID:        valueOr(status.ICCID, "absent"),
		PIN:          status.PIN,
		ADM:          status.ADM,
		Applications: []Application{},
		inUse:        status.Application,
	}
	names, err := card.Applications()
	if err != nil {
		return Report{}, err
	}
	for _, name := range names {
		r.Applications = append(r.Applications, r.application(card, name))
	}
	for _, fault := range r.Faults {
		if errors.Is(fault, cardio.NoCard) || errors.Is(fault, cardio.Interrupted) {
			return Report{}, fault
		}
	}
	return r, nil
}

func (r *Report) application(card Card, name string) Application {
	dir := "MF/" + name
	fcp, err := card.FCP(dir)
	if err != nil {
		lack := Value{lack: "the application cannot be selected"}
		if !errors.Is(err, cardio.NotFound) {
			r.Faults = append(r.Faults, err)
		}
		return Application{Name: name, AID: lack, IMSI: lack, MCC: lack, MNC: lack, SPN: lack}
	}
	var imsi struct{ IMSI, MCC, MNC string }
	var spn struct{ Name string }
	imsiLack := read(r, card, dir+"/EF_IMSI.json", &imsi)
	spnLack := read(r, card, dir+"/EF_SPN.json", &spn)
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
	switch {
	case strings.HasPrefix(name, "ADF_USIM"):
		app.USIM = r.usim(card, dir, app)
	case strings.HasPrefix(name, "ADF_ISIM"):
		app.ISIM = r.isim(card, dir)
	}
	return app
}

// read decodes a .json, and returns what to say of a field that stays empty.
func read[T any](r *Report, card Card, name string, into *T) (lack string) {
	content, err := card.Read(name)
	switch {
	case errors.Is(err, cardio.NotFound):
		return "absent"
	case errors.Is(err, cardio.PINRequired), errors.Is(err, cardio.Blocked):
		return "locked"
	case errors.Is(err, cardio.Deactivated):
		return "deactivated"
	case err != nil:
		r.Faults = append(r.Faults, err)
		return "the card failed to give it"
	}
	var common struct{ Error string }
	if errors.Join(json.Unmarshal(content, into), json.Unmarshal(content, &common)) != nil || common.Error != "" {
		return "it does not decode"
	}
	return "blank"
}
