package ef

import (
	"encoding/hex"
	"fmt"
	"math/bits"
	"strings"

	"hpsimfs/codec/text"
)

// decodeBCD reads digits with the low nibble of each byte first, less the Fs
// that pad them. A nibble above 9 gives a hex digit.
func decodeBCD(b []byte) string {
	return strings.TrimRight(hex.EncodeToString(swapNibbles(b)), "f")
}

// encodeBCD is the reverse of decodeBCD, for digits that the caller has checked.
func encodeBCD(digits string) []byte {
	if len(digits)%2 == 1 {
		digits += "f"
	}
	b, _ := hex.DecodeString(digits)
	return swapNibbles(b)
}

// digitsIn returns the digits in b, or nil if b is unused.
func digitsIn(b []byte) *string {
	if isBlank(b) {
		return nil
	}
	return new(decodeBCD(b))
}

// putDigits fills dst with decimal digits and their padding.
func putDigits(dst []byte, digits string) error {
	if !text.IsDigits(digits, 1, 2*len(dst)) {
		return fmt.Errorf("the card has room for %d decimal digits, and needs at least one", 2*len(dst))
	}
	fill(dst, encodeBCD(digits))
	return nil
}

func swapNibbles(b []byte) []byte {
	swapped := make([]byte, len(b))
	for i, c := range b {
		swapped[i] = bits.RotateLeft8(c, 4)
	}
	return swapped
}
