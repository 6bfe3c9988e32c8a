package ef

// bitList is a set of numbers from 1, with a bit for each. Number 1 is the
// lowest bit of the first byte, as in a service table (TS 31.102 4.2.8).
type bitList []byte

// highest returns the highest number that the list can hold.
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

// set adds or removes a number from 1 to highest.
func (l bitList) set(n int, isMember bool) {
	index, mask := bitOf(n)
	putFlag(&l[index], mask, isMember)
}

// has reports whether a number from 1 to highest is a member.
func (l bitList) has(n int) bool {
	index, mask := bitOf(n)
	return l[index]&mask != 0
}

func bitOf(n int) (index int, mask byte) { return (n - 1) / 8, 1 << ((n - 1) % 8) }
