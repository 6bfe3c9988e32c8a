package subscriber

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"hpsimfs/cmd/hpsimfs/internal/sheet"
	"hpsimfs/codec"
)

// MCCLength is the number of digits of the country, with which an IMSI starts (TS 23.003 2.2).
const MCCLength = 3

// Identity is an IMSI, with the length of its MNC. Either is zero if it is not known.
type Identity struct {
	IMSI      string
	MNCLength int
}

// Home returns the home network of an identity that has an IMSI. A length that is not known is taken to be the usual one.
func (i Identity) Home() codec.PLMN {
	length := cmp.Or(i.MNCLength, UsualMNCLength(i.IMSI))
	return codec.PLMN{MCC: i.IMSI[:MCCLength], MNC: i.IMSI[MCCLength : MCCLength+length]}
}

// longMNCs are the countries whose networks have MNCs of three digits, as Android assumes when a card does not say.
var longMNCs = []int{302, 310, 311, 312, 313, 314, 315, 316, 334, 338, 342, 344, 346, 348, 365, 708, 722, 732}

// India is the MCC whose MNCs have both lengths. Those from 025 to 047, and from 750 up, have three digits.
const India = "405"

// UsualMNCLength returns the number of digits that the MNC usually has in an IMSI, which has at least six.
func UsualMNCLength(imsi string) int {
	start, _ := strconv.Atoi(imsi[:2*MCCLength])
	mcc, mnc := start/1000, start%1000
	if slices.Contains(longMNCs, mcc) || imsi[:MCCLength] == India && (mnc >= 25 && mnc <= 47 || mnc >= 750) {
		return 3
	}
	return 2
}

// HasBothMNCLengths reports whether an MCC has MNCs of two digits and of three: India's, and those for tests and private networks.
func HasBothMNCLengths(mcc string) bool { return mcc == "001" || mcc == India || mcc == "999" }

// DomainLabels returns the part of a domain name that stands for a network, as in mnc001.mcc001 (TS 23.003 13.2).
func DomainLabels(network codec.PLMN) string {
	return fmt.Sprintf("mnc%03s.mcc%s", network.MNC, network.MCC)
}

var numberAsUser = sheet.Pattern(`^(?:sips?:)?(\d{6,15})(?:@|$)`)

// IMSIIn returns the IMSI that an identity for IMS is made of, or nothing (TS 23.003 13.3, 13.4B). Fewer than
// 15 digits are taken for a telephone number, unless they start with the network that the domain is named after.
func IMSIIn(identity string) string {
	identity = strings.ToLower(identity)
	match := numberAsUser().FindStringSubmatch(identity)
	if match == nil {
		return ""
	}
	digits := match[1]
	isOfDomain := func(mncLength int) bool {
		return strings.Contains(identity, DomainLabels(Identity{digits, mncLength}.Home()))
	}
	if len(digits) == 15 || isOfDomain(2) || isOfDomain(3) {
		return digits
	}
	return ""
}
