package ef

import (
	"errors"
	"strings"
)

// The records with a name and a number.
var (
	// DiallingNumber is a record of EF_ADN (TS 31.102 4.4.2.3), and so of EF_FDN, EF_SDN, EF_LND, EF_MBDN and EF_MSISDN.
	DiallingNumber = diallingRecord(diallingSize)
	// BarredNumber is a record of EF_BDN, which ends in a pointer to a comparison method (TS 31.102 4.2.44).
	BarredNumber = diallingRecord(diallingSize + 1)
)

type diallingFields struct {
	Name            *string `json:"name"`
	Number          *string `json:"number"`
	ExtensionRecord *int    `json:"extension_record"`
}

// The name is followed by the number, a capability record's number, and an extension record's number.
const (
	diallingExtension = numberSize + 1
	diallingSize      = numberSize + 2
)

// continues ends a number that has more in an extension record, so that it does not look complete.
const continues = "..."

// diallingRecord returns the codec of a record that has tailSize bytes behind its name.
func diallingRecord(tailSize int) FieldCodec[diallingFields] {
	return FieldCodec[diallingFields]{
		Writable:  []string{"name", "number"},
		Clearable: true,
		MinSize:   tailSize,
		Decode: func(record []byte, _ Context) (diallingFields, error) {
			name, tail := cutTail(record, tailSize)
			f := diallingFields{Name: new(decodeText(name)), Number: numberIn(tail)}
			if hasExtension(tail) {
				f.Number = new(OrZero(f.Number) + continues)
				f.ExtensionRecord = wholeByte.in(tail[diallingExtension])
			}
			return f, nil
		},
		Encode: func(record []byte, old, wanted diallingFields) ([]byte, error) {
			name, tail := cutTail(record, tailSize)
			put := func(number string) error { return putDiallingNumber(tail, number) }
			return finish(record,
				setName(name, old.Name, wanted.Name),
				setOrClear("number", old.Number, wanted.Number, put))
		},
	}
}

// cutTail splits a record into its name and the tailSize bytes that follow the name.
func cutTail(record []byte, tailSize int) (name, tail []byte) {
	return record[:len(record)-tailSize], record[len(record)-tailSize:]
}

// hasExtension takes 00 for none, since no record has that number.
func hasExtension(tail []byte) bool {
	return tail[diallingExtension] != unused && tail[diallingExtension] != 0
}

// putDiallingNumber drops the link to an extension record unless the number asks for it,
// because a terminal would dial the old number's last digits after the new one.
func putDiallingNumber(tail []byte, number string) error {
	digits, keepsExtension := strings.CutSuffix(number, continues)
	if keepsExtension && !hasExtension(tail) {
		return errors.New("the ... stands for an extension record, and this record has none; write the raw files")
	}
	if !keepsExtension && hasExtension(tail) {
		tail[diallingExtension] = unused
	}
	return putNumber(tail, digits)
}

// SMSP is a record of EF_SMSP (TS 31.102 4.2.27).
var SMSP = FieldCodec[smspFields]{
	Writable:  []string{"name", "service_centre"},
	Clearable: true,
	MinSize:   smspSize,
	Decode:    decodeSMSP,
	Encode:    encodeSMSP,
}

type smspFields struct {
	Name          *string `json:"name"`
	ServiceCentre *string `json:"service_centre"`
}

// The parameters behind the name.
const (
	smspIndicators    = 0
	smspServiceCentre = 13
	smspSize          = 28

	serviceCentreAbsent = 0x02 // a bit of the indicators
)

func decodeSMSP(record []byte, _ Context) (smspFields, error) {
	name, parameters := cutTail(record, smspSize)
	f := smspFields{Name: new(decodeText(name))}
	if parameters[smspIndicators]&serviceCentreAbsent == 0 {
		f.ServiceCentre = numberIn(parameters[smspServiceCentre:])
	}
	return f, nil
}

func encodeSMSP(record []byte, old, wanted smspFields) ([]byte, error) {
	name, parameters := cutTail(record, smspSize)
	put := func(number string) error {
		putFlag(&parameters[smspIndicators], serviceCentreAbsent, number == "")
		return putNumber(parameters[smspServiceCentre:], number)
	}
	return finish(record,
		setName(name, old.Name, wanted.Name),
		setOrClear("service_centre", old.ServiceCentre, wanted.ServiceCentre, put))
}
