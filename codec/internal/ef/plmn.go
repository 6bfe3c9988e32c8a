package ef

import (
	"encoding/hex"
	"errors"
	"strings"
)

// PLMN is a network. The zero value stands for bytes that are unused.
type PLMN struct{ MCC, MNC string }

func (p PLMN) String() string { return p.MCC + "-" + p.MNC }

// Bytes returns the three bytes of a network (TS 24.008 10.5.1.3). Their nibbles are the MCC,
// the third digit of the MNC or an F, and its first two. Without an MCC and an MNC they are unused.
func (p PLMN) Bytes() []byte {
	if len(p.MCC) != mccLength || !isMNCLength(len(p.MNC)) {
		return Blank(plmnSize)
	}
	mnc := p.MNC + "f"
	return encodeBCD(p.MCC + mnc[2:3] + mnc[:2])
}

// DecodePLMN reads the three bytes that start b. A nibble above 9 gives a hex digit.
func DecodePLMN(b []byte) PLMN {
	if len(b) < plmnSize || isBlank(b[:mccSize]) {
		return PLMN{}
	}
	nibbles := hex.EncodeToString(swapNibbles(b[:plmnSize]))
	return PLMN{MCC: nibbles[:mccLength], MNC: nibbles[4:] + strings.TrimSuffix(nibbles[3:4], "f")}
}

// plmn is a [PLMN] as fields of a file. Both are null if their bytes are unused.
type plmn struct {
	MCC *string `json:"mcc"`
	MNC *string `json:"mnc"`
}

const (
	plmnSize = 3
	// mccSize counts the bytes that hold the MCC. If they are blank the PLMN is unused, and cards do ship with FFFF00.
	mccSize = 2
)

// The digits that an MCC or an MNC may be given.
const (
	decimalDigits = "0123456789"
	// In an operator PLMN list, D stands for any digit (TS 31.102 4.2.59).
	wildDigits = decimalDigits + "dD"
)

func plmnIn(b []byte) plmn {
	network := DecodePLMN(b)
	if network == (PLMN{}) {
		return plmn{}
	}
	return plmn{MCC: &network.MCC, MNC: &network.MNC}
}

var errPLMN = errors.New(`mcc must be 3 digits and mnc 2 or 3, as in "mcc": "001", "mnc": "01"`)

// setPLMN writes the three bytes that start b. Null in both fields marks them unused.
func setPLMN(b []byte, digits string, old, wanted plmn) error {
	if same(old, wanted) {
		return nil
	}
	if wanted == (plmn{}) {
		fill(b[:plmnSize], nil)
		return nil
	}
	mcc, mnc := OrZero(wanted.MCC), OrZero(wanted.MNC)
	// What the card holds already may stay, digits or not.
	goodMCC := strings.Trim(mcc, digits) == "" || same(old.MCC, wanted.MCC)
	goodMNC := strings.Trim(mnc, digits) == "" || same(old.MNC, wanted.MNC)
	if !goodMCC || !goodMNC || len(mcc) != mccLength || !isMNCLength(len(mnc)) {
		return errPLMN
	}
	copy(b, PLMN{MCC: mcc, MNC: mnc}.Bytes())
	return nil
}

// requirePLMN is setPLMN where the PLMN cannot be left out.
func requirePLMN(b []byte, old, wanted plmn) error {
	if wanted == (plmn{}) {
		return errPLMN
	}
	return setPLMN(b, decimalDigits, old, wanted)
}
