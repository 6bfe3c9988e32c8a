package ef

import (
	"cmp"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"

	"hpsimfs/codec/text"
)

// The functions whose names start with set write one field into the bytes that it has, and only
// if it has changed. So whatever a card holds survives an edit of another field.

// set calls put with the value of a field that has changed. The error names the field, and never a value.
func set[V any](name string, old, wanted *V, put func(V) error) error {
	if same(old, wanted) {
		return nil
	}
	if wanted == nil {
		return fmt.Errorf("%s cannot be null", name)
	}
	if err := put(*wanted); err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	return nil
}

// setOrClear is set for a text that may be absent. For null, put is given the empty text.
func setOrClear(name string, old, wanted *string, put func(string) error) error {
	return set(name, new(OrZero(old)), new(OrZero(wanted)), put)
}

// setList is set for a list.
func setList[E any](name string, old, wanted []E, put func([]E) error) error {
	if wanted == nil && old != nil {
		return fmt.Errorf("%s must be a list; [] clears it", name)
	}
	return set(name, &old, &wanted, put)
}

func same[V any](a, b V) bool { return reflect.DeepEqual(a, b) }

// finish returns an edited content, or the first error of the edits that were made to it.
func finish(content []byte, edits ...error) ([]byte, error) {
	if err := cmp.Or(edits...); err != nil {
		return nil, err
	}
	return content, nil
}

func hexIn(b []byte) *text.Hex { return new(text.Hex(b)) }

func setHex(name string, dst []byte, old, wanted *text.Hex) error {
	return set(name, old, wanted, func(value text.Hex) error {
		if len(value) != len(dst) {
			return fmt.Errorf("the card has room for %d hex digits, and needs them all", 2*len(dst))
		}
		copy(dst, value)
		return nil
	})
}

func flagIn(b, mask byte) *bool { return new(b&mask != 0) }

func setFlag(name string, b *byte, mask byte, old, wanted *bool) error {
	return set(name, old, wanted, func(on bool) error {
		putFlag(b, mask, on)
		return nil
	})
}

func putFlag(b *byte, mask byte, on bool) {
	*b &^= mask
	if on {
		*b |= mask
	}
}

// smallNumber is a number in the lowest bits of a byte, with the range that may be written.
type smallNumber struct {
	mask        byte
	least, most int
}

// wholeByte is a number that may have any value of a byte.
var wholeByte = smallNumber{mask: 0xFF, most: 0xFF}

func (n smallNumber) in(b byte) *int { return new(int(b & n.mask)) }

func (n smallNumber) set(name string, b *byte, old, wanted *int) error {
	return set(name, old, wanted, func(value int) error {
		if value < n.least || value > n.most {
			return fmt.Errorf("the value must be from %d to %d", n.least, n.most)
		}
		*b = *b&^n.mask | byte(value)
		return nil
	})
}

// choice is a code in the lowest bits of a byte that is shown by its name.
type choice struct {
	mask  byte
	names map[byte]string
}

// in returns the name of the code in a byte. A code without a name is like reserved-7.
func (c choice) in(b byte) *string {
	name, known := c.names[b&c.mask]
	if !known {
		name = fmt.Sprintf("reserved-%d", b&c.mask)
	}
	return &name
}

func (c choice) set(name string, b *byte, old, wanted *string) error {
	return set(name, old, wanted, func(value string) error {
		for code := range c.mask + 1 {
			if strings.EqualFold(*c.in(code), value) {
				*b = *b&^c.mask | code
				return nil
			}
		}
		return fmt.Errorf("the choices are %s", strings.Join(slices.Sorted(maps.Values(c.names)), ", "))
	})
}
