package codec

import (
	"fmt"

	"hpsimfs/codec/internal/ef"
)

// arrCodec is a record of EF_ARR (TS 31.104 4.2.1). This decoder needs the
// insides of Rules, and so stands here and not with the others in package ef.
var arrCodec = decoder{ef.FieldCodec[arrFields]{
	Writable:  []string{"read", "update", "activate", "deactivate"},
	Clearable: true,
	Decode:    decodeARR,
	Encode:    encodeARR,
}}

type arrFields struct {
	Read       *string           `json:"read"`
	Update     *string           `json:"update"`
	Activate   *string           `json:"activate"`
	Deactivate *string           `json:"deactivate"`
	Other      map[string]string `json:"other"`
}

func decodeARR(record []byte, _ ef.Context) (arrFields, error) {
	rules, err := ParseRules(record)
	if err != nil {
		return arrFields{}, err
	}
	return arrFields{
		Read:       new(rules.Condition(Read).String()),
		Update:     new(rules.Condition(Update).String()),
		Activate:   new(rules.Condition(Activate).String()),
		Deactivate: new(rules.Condition(Deactivate).String()),
		Other:      otherConditions(rules),
	}, nil
}

// otherConditions returns the conditions of the operations and commands that have no field of their own.
func otherConditions(rules Rules) map[string]string {
	const withOwnField = Read | Update | Activate | Deactivate
	other := map[string]string{}
	for _, r := range rules.list {
		switch r.mode.Tag {
		case tagMode:
			remaining := r.operations() &^ withOwnField
			for op, name := range operationNames {
				if remaining&op != 0 {
					other[name] = rules.Condition(op).String()
				}
			}
		case tagINS:
			other[fmt.Sprintf("ins-%x", r.mode.Value)] = r.condition.String()
		default:
			other[fmt.Sprintf("header-%x-%x", r.mode.Tag, r.mode.Value)] = r.condition.String()
		}
	}
	return other
}

func encodeARR(record []byte, old, wanted arrFields) ([]byte, error) {
	edits := []struct {
		op          Operation
		old, wanted *string
	}{
		{Read, old.Read, wanted.Read},
		{Update, old.Update, wanted.Update},
		{Activate, old.Activate, wanted.Activate},
		{Deactivate, old.Deactivate, wanted.Deactivate},
	}
	rules, err := ParseRules(record)
	if err != nil {
		rules = Rules{} // a damaged record is replaced
	}
	for _, edit := range edits {
		condition := ef.OrZero(edit.wanted)
		if condition == ef.OrZero(edit.old) {
			continue
		}
		edited, err := rules.With(edit.op, condition)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", edit.op, err)
		}
		rules = edited
	}
	return ef.Fit(rules.Bytes(), len(record))
}
