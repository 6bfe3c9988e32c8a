package ef

// bitList is a set of numbers from 1, with a bit for each. Number 1 is the
// lowest bit of the first byte, as in a service table (TS 31.102 4.2.8).
type bitList []byte

// highest returns the highest number that the list has room for.
func (l bitList) highest() int { return 8 * len(l) }

// numbers returns the members in order. The result is never nil, so that an empty set is [] in JSON.
func (l bitList) numbers() []int {
	numbers := []int{}
	for n := 1; n <= l.highest(); n++ {
		if l.has(n) {
			numbers = append(numbers, n)
		}
	}
	return numbers
}

// add sets the bit of a number from 1 to highest.
func (l bitList) add(n int) {
	index, mask := bitOf(n)
	l[index] |= mask
}

// remove clears the bit of a number from 1 to highest.
func (l bitList) remove(n int) {
	index, mask := bitOf(n)
	l[index] &^= mask
}

// has reports whether a number from 1 to highest is a member.
func (l bitList) has(n int) bool {
	index, mask := bitOf(n)
	return l[index]&mask != 0
}

func bitOf(n int) (index int, mask byte) { return (n - 1) / 8, 1 << ((n - 1) % 8) }
