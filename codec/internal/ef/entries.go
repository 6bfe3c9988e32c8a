package ef

import (
	"fmt"
	"slices"
)

// newEntry is the source of an entry that the list did not have.
const newEntry = -1

// sources returns, for each wanted entry, the index of the old entry that it comes from, or newEntry.
// The source gives it what JSON does not show, such as reserved bits. It is an equal entry, or else
// one with the same key, or else the one at the same index if only the key was edited.
func sources[E any](old, wanted []E, sameKey, sameRest func(a, b E) bool) []int {
	tests := []func(o, w int) bool{
		func(o, w int) bool { return o == w && same(old[o], wanted[w]) },
		func(o, w int) bool { return same(old[o], wanted[w]) },
		func(o, w int) bool { return o == w && sameKey(old[o], wanted[w]) },
		func(o, w int) bool { return sameKey(old[o], wanted[w]) },
		func(o, w int) bool { return o == w && sameRest(old[o], wanted[w]) },
	}
	found := slices.Repeat([]int{newEntry}, len(wanted))
	taken := make([]bool, len(old))
	for _, matches := range tests {
		for w := range wanted {
			for o := range old {
				if found[w] == newEntry && !taken[o] && matches(o, w) {
					found[w] = o
					taken[o] = true
				}
			}
		}
	}
	return found
}

func entryError(index int, err error) error { return fmt.Errorf("entry %d: %w", index+1, err) }

// slotList is a list whose entries have one size, and lie one after the other.
type slotList[E any] struct {
	// empty is an unused slot. Its size is that of every slot.
	empty []byte
	// keySize counts the first bytes of a slot, which are blank if it is unused.
	keySize int
	decode  func(slot []byte) E
	// edit changes a slot from old to wanted. For a new entry, the slot is empty and old is zero.
	edit func(slot []byte, old, wanted E) error
	// sameKey and sameRest are for sources. They are nil if an entry shows all of its slot.
	sameKey, sameRest func(a, b E) bool
}

// cutSlots cuts b into slots of one size. Bytes that fill no slot are left out.
func cutSlots(b []byte, size int) [][]byte {
	return slices.Collect(slices.Chunk(b[:len(b)-len(b)%size], size))
}

func (l slotList[E]) slots(b []byte) [][]byte { return cutSlots(b, len(l.empty)) }

func (l slotList[E]) isUnused(slot []byte) bool { return isBlank(slot[:l.keySize]) }

func (l slotList[E]) usedSlots(b []byte) [][]byte { return slices.DeleteFunc(l.slots(b), l.isUnused) }

// entries returns the entries in use. The result is never nil, so that an empty list is [] in JSON.
func (l slotList[E]) entries(b []byte) []E {
	entries := []E{}
	for _, slot := range l.usedSlots(b) {
		entries = append(entries, l.decode(slot))
	}
	return entries
}

// encode returns the wanted entries, without unused slots. Each keeps the reserved bits that it has in b.
func (l slotList[E]) encode(b []byte, wanted []E) ([]byte, error) {
	old, oldSlots := l.entries(b), l.usedSlots(b)
	sameKey, sameRest := l.sameKey, l.sameRest
	if sameKey == nil {
		sameKey, sameRest = same[E], same[E]
	}
	encoded := []byte{}
	for i, source := range sources(old, wanted, sameKey, sameRest) {
		var was E
		slot := slices.Clone(l.empty)
		if source != newEntry {
			was = old[source]
			copy(slot, oldSlots[source])
		}
		if err := l.edit(slot, was, wanted[i]); err != nil {
			return nil, entryError(i, err)
		}
		encoded = append(encoded, slot...)
	}
	return encoded, nil
}

// put rewrites the list that fills a content.
func (l slotList[E]) put(content []byte, wanted []E) error {
	slots := l.slots(content)
	if len(wanted) > len(slots) {
		return fmt.Errorf("that is %d entries, and the card has room for %d (%d bytes)", len(wanted), len(slots), len(content))
	}
	encoded, err := l.encode(content, wanted)
	if err != nil {
		return err
	}
	// Makers mark an unused slot in more than one way, so a freed slot follows the card's habit.
	empty := l.empty
	if i := slices.IndexFunc(slots, l.isUnused); i >= 0 {
		empty = slices.Clone(slots[i])
	}
	// While the count stays, so do the gaps: an edit of one entry then changes only that entry's bytes.
	if used := l.usedSlots(content); len(used) == len(wanted) {
		slots = used
	}
	for i, slot := range slots {
		switch {
		case i < len(wanted):
			copy(slot, encoded[i*len(slot):])
		case !l.isUnused(slot):
			copy(slot, empty)
		}
	}
	return nil
}
