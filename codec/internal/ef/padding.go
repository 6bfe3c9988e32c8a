package ef

import (
	"bytes"
	"fmt"
)

// unused is the value of a byte that holds nothing.
const unused = 0xFF

// Blank returns n bytes of unused content.
func Blank(n int) []byte { return bytes.Repeat([]byte{unused}, n) }

// isBlank reports whether every byte is unused.
func isBlank(content []byte) bool { return bytes.Count(content, []byte{unused}) == len(content) }

// trimPadding returns b without the unused bytes at its end.
func trimPadding(b []byte) []byte {
	for len(b) > 0 && b[len(b)-1] == unused {
		b = b[:len(b)-1]
	}
	return b
}

// Fit pads an encoding to the size of its file or record.
func Fit(encoded []byte, size int) ([]byte, error) {
	if err := checkFits(encoded, size); err != nil {
		return nil, err
	}
	return append(encoded, Blank(size-len(encoded))...), nil
}

// fill puts an encoding that is known to fit at the start of dst, and marks the rest unused.
func fill(dst, encoded []byte) {
	n := copy(dst, encoded)
	copy(dst[n:], Blank(len(dst)-n))
}

// overlay puts an encoding at the start of a content, and keeps the bytes after it.
func overlay(content, encoded []byte) ([]byte, error) {
	if err := checkFits(encoded, len(content)); err != nil {
		return nil, err
	}
	copy(content, encoded)
	return content, nil
}

func checkFits(encoded []byte, size int) error {
	if len(encoded) > size {
		return fmt.Errorf("that needs %d bytes, and the card has room for %d", len(encoded), size)
	}
	return nil
}
