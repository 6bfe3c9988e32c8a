package ef

import (
	"encoding/binary"
	"errors"
	"slices"
)

// ACC is EF_ACC, a bit for each access class with class 15 first (TS 31.102 4.2.15).
// A terminal reads FFFF as every class, and so does this.
var ACC = FieldCodec[accFields]{
	Writable:     []string{"classes"},
	MinSize:      2,
	DecodesBlank: true,
	Decode:       decodeACC,
	Encode:       encodeACC,
}

type accFields struct {
	Classes []int `json:"classes"`
}

const (
	accessClasses = 16
	// emergencyClass is what a cell broadcasts to bar emergency calls. On a card its bit is 0 (TS 31.102 4.2.15).
	emergencyClass = 10
)

var (
	errClasses        = errors.New("classes must be a list of numbers from 0 to 15")
	errEmergencyClass = errors.New("class 10 is for emergency calls, and no card belongs to it; leave it out")
)

func decodeACC(content []byte, _ Context) (accFields, error) {
	bits := binary.BigEndian.Uint16(content)
	f := accFields{Classes: []int{}}
	for class := range accessClasses {
		if bits&(1<<class) != 0 {
			f.Classes = append(f.Classes, class)
		}
	}
	return f, nil
}

func encodeACC(content []byte, old, wanted accFields) ([]byte, error) {
	if wanted.Classes == nil {
		return nil, errClasses
	}
	if slices.Contains(wanted.Classes, emergencyClass) && !slices.Contains(old.Classes, emergencyClass) {
		return nil, errEmergencyClass
	}
	var bits uint16
	for _, class := range wanted.Classes {
		if class < 0 || class >= accessClasses {
			return nil, errClasses
		}
		bits |= 1 << class
	}
	binary.BigEndian.PutUint16(content, bits)
	return content, nil
}
