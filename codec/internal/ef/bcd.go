package ef

import (
	"encoding/hex"
	"math/bits"
	"strings"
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

func swapNibbles(b []byte) []byte {
	swapped := make([]byte, len(b))
	for i, c := range b {
		swapped[i] = bits.RotateLeft8(c, 4)
	}
	return swapped
}
