package codec

import "fmt"

type arrFields struct {
	Read       *string           `json:"read"`
	Update     *string           `json:"update"`
	Activate   *string           `json:"activate"`
	Deactivate *string           `json:"deactivate"`
	Other      map[string]string `json:"other"`
}

var arrOperations = [...]Operation{Read, Update, Activate, Deactivate}

func (f *arrFields) conditions() [len(arrOperations)]**string {
	return [...]**string{&f.Read, &f.Update, &f.Activate, &f.Deactivate}
}

// arrCodec is a record of EF_ARR (TS 31.104 4.2.1).
var arrCodec = fieldCodec[arrFields]{
	primary: []string{"read", "update", "activate", "deactivate"}, clearable: true, decode: decodeARR, encode: encodeARR,
}

func decodeARR(record []byte, _ Context) (arrFields, error) {
	rules, err := ParseRules(record)
	if err != nil {
		return arrFields{}, err
	}
	f := arrFields{Other: map[string]string{}}
	for i, field := range f.conditions() {
		*field = new(rules.Condition(arrOperations[i]).String())
	}
	for _, r := range rules.list {
		switch r.mode.Tag {
		case tagMode:
			for op, name := range operationNames {
				if op&r.operations()&^(Read|Update|Activate|Deactivate) != 0 {
					f.Other[name] = rules.Condition(op).String()
				}
			}
		case tagINS:
			f.Other[fmt.Sprintf("ins-%x", r.mode.Value)] = r.condition.String()
		default:
			f.Other[fmt.Sprintf("header-%x-%x", r.mode.Tag, r.mode.Value)] = r.condition.String()
		}
	}
	return f, nil
}

func encodeARR(record []byte, old, wanted arrFields) ([]byte, error) {
	rules, _ := ParseRules(record) // a damaged record is replaced
	for i, field := range wanted.conditions() {
		condition := orZero(*field)
		if condition == orZero(*old.conditions()[i]) {
			continue
		}
		var err error
		if rules, err = rules.With(arrOperations[i], condition); err != nil {
			return nil, fmt.Errorf("%s: %w", arrOperations[i], err)
		}
	}
	return fit(rules.Bytes(), len(record))
}
