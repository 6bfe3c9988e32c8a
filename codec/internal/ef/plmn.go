package ef

import (
	"encoding/hex"
	"errors"
	"strings"
)

// plmn is an MCC and an MNC. Both are null if their bytes are unused.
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

// plmnIn reads the three bytes that start b (TS 24.008 10.5.1.3). Their nibbles are
// the MCC, the third digit of the MNC or an F, and its first two. A nibble above 9 gives a hex digit.
func plmnIn(b []byte) plmn {
	if isBlank(b[:mccSize]) {
		return plmn{}
	}
	nibbles := hex.EncodeToString(swapNibbles(b[:plmnSize]))
	mnc := nibbles[4:] + strings.TrimSuffix(nibbles[3:4], "f")
	return plmn{MCC: new(nibbles[:mccLength]), MNC: &mnc}
}

var errPLMN = errors.New(`mcc is 3 digits and mnc is 2 or 3, as in "mcc": "001", "mnc": "01"`)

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
	mnc += "f"
	copy(b, encodeBCD(mcc+mnc[2:3]+mnc[:2]))
	return nil
}

// requirePLMN is setPLMN where the PLMN cannot be left out.
func requirePLMN(b []byte, old, wanted plmn) error {
	if wanted == (plmn{}) {
		return errPLMN
	}
	return setPLMN(b, decimalDigits, old, wanted)
}
