package cli

import (
	"errors"
	"fmt"
	"math/bits"
	"slices"

	"hpsimfs/codec/text"
)

// parseATR takes only an answer to reset that a reader would take (ISO/IEC 7816-3 8.2).
func parseATR(digits string) ([]byte, error) {
	const direct, inverse = 0x3B, 0x3F
	atr, err := text.ParseHex(digits)
	switch {
	case err != nil:
		return nil, err
	case len(atr) < 2 || len(atr) > 33:
		return nil, fmt.Errorf("an ATR has 2 to 33 bytes, and this has %d", len(atr))
	case atr[0] != direct && atr[0] != inverse:
		return nil, errors.New("an ATR starts with 3b or 3f")
	}
	end, protocols := interfaceBytes(atr)
	end += int(atr[1] & 0x0F)                                                                   // the historical bytes
	hasTCK := slices.ContainsFunc(protocols, func(protocol byte) bool { return protocol != 0 }) // 8.2.5
	if hasTCK {
		end++
	}
	var tck byte
	for _, b := range atr[1 : len(atr)-1] {
		tck ^= b
	}
	switch {
	case len(atr) < end:
		return nil, fmt.Errorf("the ATR is cut short: it has %d bytes, and announces at least %d", len(atr), end)
	case len(atr) > end:
		return nil, fmt.Errorf("the ATR is too long: it has %d bytes, and announces %d", len(atr), end)
	case hasTCK && tck != atr[end-1]:
		return nil, fmt.Errorf("the ATR's check byte is %02x, and the bytes before it give %02x", atr[end-1], tck)
	case len(protocols) > 0 && protocols[0] > 1:
		return nil, fmt.Errorf("the ATR offers T=%d first, and the emulator speaks T=0 and T=1", protocols[0])
	}
	return atr, nil
}

// interfaceBytes returns where an ATR's interface bytes end, and the protocols that they name.
// T0 and each TD say in their high nibble which of TA, TB, TC and TD follow (8.2.2, 8.2.3).
func interfaceBytes(atr []byte) (end int, protocols []byte) {
	const hasTD = 0x80
	indicator := atr[1]
	end = 2
	for {
		end += bits.OnesCount8(indicator >> 4)
		if indicator&hasTD == 0 || end > len(atr) {
			return end, protocols
		}
		indicator = atr[end-1]
		protocols = append(protocols, indicator&0x0F)
	}
}
