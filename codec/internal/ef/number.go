package ef

import (
	"errors"
	"fmt"
	"strings"
)

// A number is a length, a byte with its type (TON) and numbering plan (NPI), and its digits (TS 31.102 4.4.2.3).
const (
	numberSize      = 12
	maxNumberDigits = 20

	tonMask          = 0x70
	tonInternational = 0x10
	unknownISDN      = 0x81 // type unknown, in the numbering plan of E.164
)

// dialDigits are the characters for the nibbles 0 to E (TS 31.102 table 4.4).
// The p is a pause, the ? is the wild digit, and the e is reserved.
const dialDigits = "0123456789*#p?e"

const nibbleDigits = "0123456789abcde"

// translate replaces each character of from with the one at the same index in to.
func translate(s, from, to string) string {
	return strings.Map(func(r rune) rune { return rune(to[strings.IndexRune(from, r)]) }, s)
}

// numberIn reads the number that starts b, or returns nil if it has no digits.
func numberIn(b []byte) *string {
	length := int(b[0])
	if length < 2 || length == unused {
		return nil
	}
	// Some terminals count the digits in an extension record too.
	end := min(1+length, numberSize)
	nibbles, _, _ := strings.Cut(decodeBCD(b[2:end]), "f")
	if nibbles == "" {
		return nil
	}
	number := translate(nibbles, nibbleDigits, dialDigits)
	if b[1]&tonMask == tonInternational {
		number = "+" + number
	}
	return &number
}

// withoutSpaces returns a number that a person has typed in groups.
func withoutSpaces(number string) string { return strings.Join(strings.Fields(number), "") }

// putNumber writes the number that starts b. The empty number marks its bytes unused.
func putNumber(b []byte, number string) error {
	if number == "" {
		fill(b[:numberSize], nil)
		return nil
	}
	digits, international := strings.CutPrefix(withoutSpaces(number), "+")
	if digits == "" || strings.Trim(digits, dialDigits) != "" {
		return errors.New("that is not a number to dial; give a + if it is international, and then only digits, *, #, p for a pause or ? for a wild digit")
	}
	if len(digits) > maxNumberDigits {
		return fmt.Errorf("that is %d digits, and the card has room for %d", len(digits), maxNumberDigits)
	}
	tonNPI := byte(unknownISDN)
	if international {
		tonNPI |= tonInternational
	}
	bcd := encodeBCD(translate(digits, dialDigits, nibbleDigits))
	fill(b[:numberSize], append([]byte{byte(1 + len(bcd)), tonNPI}, bcd...))
	return nil
}
