package ef

import (
	"errors"
	"fmt"
)

// SQN is a sysmoISIM's EF_USIM_SQN and EF_ISIM_SQN: how the card judges a
// sequence number, and the highest that it has accepted for each IND (TS 33.102 annex C.2).
var SQN = FieldCodec[sqnFields]{
	Writable: []string{
		"ind_bits", "check_sqn", "check_age_limit", "check_max_delta", "skip_next_check",
		"autn_concealed", "auts_concealed", "keep_amf_for_mac_s", "max_delta", "age_limit", "slots",
	},
	MinSize:      sqnSlots,
	DecodesBlank: true,
	Decode:       decodeSQN,
	Encode:       encodeSQN,
}

type sqnFields struct {
	INDBits        *int      `json:"ind_bits"`
	CheckSQN       *bool     `json:"check_sqn"`
	CheckAgeLimit  *bool     `json:"check_age_limit"`
	CheckMaxDelta  *bool     `json:"check_max_delta"`
	SkipNextCheck  *bool     `json:"skip_next_check"`
	AUTNConcealed  *bool     `json:"autn_concealed"`
	AUTSConcealed  *bool     `json:"auts_concealed"`
	KeepAMFForMACS *bool     `json:"keep_amf_for_mac_s"`
	MaxDelta       *int64    `json:"max_delta"`
	AgeLimit       *int64    `json:"age_limit"`
	Slots          []sqnSlot `json:"slots"`
}

// sqnSlot is a slot that is not zero.
type sqnSlot struct {
	IND *int   `json:"ind"`
	SQN *int64 `json:"sqn"`
}

// The offsets of the parts.
const (
	sqnChecks   = 0
	sqnOptions  = 1
	sqnMaxDelta = 2
	sqnAgeLimit = 8
	sqnSlots    = 14

	sqnSize = 6
	maxSQN  = 1<<(8*sqnSize) - 1
)

// The bits of the checks, above the length of IND, and those of the options.
const (
	checkSQN      = 0x10
	checkAgeLimit = 0x20
	checkMaxDelta = 0x40
	skipNextCheck = 0x80

	autnConcealed  = 0x01
	autsConcealed  = 0x02
	keepAMFForMACS = 0x04
)

var indBits = smallNumber{mask: 0x0F, most: 0x0F}

func sqnIn(b []byte) *int64 {
	var n int64
	for _, c := range b[:sqnSize] {
		n = n<<8 | int64(c)
	}
	return &n
}

func setSQN(name string, b []byte, old, wanted *int64) error {
	return set(name, old, wanted, func(n int64) error {
		if n < 0 || n > maxSQN {
			return fmt.Errorf("the value must be from 0 to %d", int64(maxSQN))
		}
		for i := range sqnSize {
			b[sqnSize-1-i] = byte(n >> (8 * i))
		}
		return nil
	})
}

func slotsIn(content []byte) [][]byte { return cutSlots(content[sqnSlots:], sqnSize) }

func decodeSQN(content []byte, _ Context) (sqnFields, error) {
	if isBlank(content) {
		return sqnFields{Slots: []sqnSlot{}}, nil
	}
	checks, options := content[sqnChecks], content[sqnOptions]
	f := sqnFields{
		INDBits:        indBits.in(checks),
		CheckSQN:       flagIn(checks, checkSQN),
		CheckAgeLimit:  flagIn(checks, checkAgeLimit),
		CheckMaxDelta:  flagIn(checks, checkMaxDelta),
		SkipNextCheck:  flagIn(checks, skipNextCheck),
		AUTNConcealed:  flagIn(options, autnConcealed),
		AUTSConcealed:  flagIn(options, autsConcealed),
		KeepAMFForMACS: flagIn(options, keepAMFForMACS),
		MaxDelta:       sqnIn(content[sqnMaxDelta:]),
		AgeLimit:       sqnIn(content[sqnAgeLimit:]),
		Slots:          []sqnSlot{},
	}
	for ind, slot := range slotsIn(content) {
		if sqn := sqnIn(slot); *sqn != 0 {
			f.Slots = append(f.Slots, sqnSlot{IND: &ind, SQN: sqn})
		}
	}
	return f, nil
}

func encodeSQN(content []byte, old, wanted sqnFields) ([]byte, error) {
	if isBlank(content) {
		clear(content)
	}
	checks, options := &content[sqnChecks], &content[sqnOptions]
	return finish(content,
		indBits.set("ind_bits", checks, old.INDBits, wanted.INDBits),
		setFlag("check_sqn", checks, checkSQN, old.CheckSQN, wanted.CheckSQN),
		setFlag("check_age_limit", checks, checkAgeLimit, old.CheckAgeLimit, wanted.CheckAgeLimit),
		setFlag("check_max_delta", checks, checkMaxDelta, old.CheckMaxDelta, wanted.CheckMaxDelta),
		setFlag("skip_next_check", checks, skipNextCheck, old.SkipNextCheck, wanted.SkipNextCheck),
		setFlag("autn_concealed", options, autnConcealed, old.AUTNConcealed, wanted.AUTNConcealed),
		setFlag("auts_concealed", options, autsConcealed, old.AUTSConcealed, wanted.AUTSConcealed),
		setFlag("keep_amf_for_mac_s", options, keepAMFForMACS, old.KeepAMFForMACS, wanted.KeepAMFForMACS),
		setSQN("max_delta", content[sqnMaxDelta:], old.MaxDelta, wanted.MaxDelta),
		setSQN("age_limit", content[sqnAgeLimit:], old.AgeLimit, wanted.AgeLimit),
		setList("slots", old.Slots, wanted.Slots, func(entries []sqnSlot) error { return putSlots(slotsIn(content), entries) }))
}

func putSlots(slots [][]byte, wanted []sqnSlot) error {
	for _, slot := range slots {
		clear(slot)
	}
	given := map[int]bool{}
	for i, entry := range wanted {
		if entry.IND == nil || entry.SQN == nil {
			return entryError(i, errors.New("ind and sqn are both needed"))
		}
		ind := *entry.IND
		if ind < 0 || ind >= len(slots) || given[ind] {
			return entryError(i, fmt.Errorf("the card has room for %d slots, one for each ind from 0 on", len(slots)))
		}
		given[ind] = true
		if err := setSQN("sqn", slots[ind], nil, entry.SQN); err != nil {
			return entryError(i, err)
		}
	}
	return nil
}
