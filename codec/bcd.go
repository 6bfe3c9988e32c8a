package codec

import (
	"encoding/hex"
	"math/bits"
	"strings"
)

func swapNibbles(b []byte) []byte {
	swapped := make([]byte, len(b))
	for i, c := range b {
		swapped[i] = bits.RotateLeft8(c, 4)
	}
	return swapped
}

// swappedDigits reads BCD with the low nibble first, less its trailing Fs.
func swappedDigits(b []byte) string {
	return strings.TrimRight(hex.EncodeToString(swapNibbles(b)), "f")
}

// packSwapped is the reverse, for digits that the caller has checked.
func packSwapped(digits string) []byte {
	b, _ := hex.DecodeString(digits + strings.Repeat("f", len(digits)%2))
	return swapNibbles(b)
}
