package ctl

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"errors"
	"strings"
)

const (
	// byteSeparators may stand between the bytes of a token, and tokenSeparators only between tokens.
	byteSeparators  = " \t:"
	tokenSeparators = `,;|"`
	separators      = byteSeparators + tokenSeparators

	tokenSize = 16
	randToken = 0
	autnToken = 1
)

var (
	errNoChallenge = errors.New("not a challenge")
	errTokens      = errors.New("the line is not just RAND and then AUTN, 32 hex digits each; a value on a line of its own needs its label, as in RAND=")
	errHalf        = errors.New("a line with only RAND or only AUTN must be followed by the other")
)

// tokens is RAND and AUTN, as far as they have been read. A token is either of the two.
type tokens struct {
	value  [2][tokenSize]byte
	filled [2]int
}

func (t tokens) begun() bool { return t.filled != [2]int{} }

func (t tokens) complete() bool { return t.filled == [2]int{tokenSize, tokenSize} }

func (t tokens) request() request { return challengeRequest{t.value[randToken], t.value[autnToken]} }

// addLine returns the tokens after one more line. Only a labelled token may come alone.
func (t tokens) addLine(line []byte) (tokens, error) {
	if bytes.HasPrefix(line, []byte("{")) {
		return t.addJSON(line)
	}
	current := randToken
	labelled := false
	hadHalf := t.begun()
	for first := true; ; first = false {
		rest := bytes.TrimLeft(line, separators)
		betweenTokens := bytes.ContainsAny(line[:len(line)-len(rest)], tokenSeparators)
		which, rest, isLabel := cutLabel(rest)
		atEnd := len(rest) == 0
		cutShort := (atEnd || isLabel || betweenTokens) && t.filled[current]%tokenSize != 0
		givenTwice := isLabel && t.filled[which] > 0
		enough := t.complete() || labelled && t.filled[current] > 0
		switch {
		case cutShort, givenTwice:
			return t, errTokens
		case isLabel:
			current = which
			labelled = true
			line = rest
			continue
		case atEnd && enough:
			return t, nil
		case atEnd:
			return t, errTokens
		}
		group, after := cutGroup(rest)
		if first && (hadHalf || isWord(group)) {
			return t, errNoChallenge
		}
		if !labelled && t.filled[randToken] == tokenSize {
			current = autnToken
		}
		fits := t.fill(current, group, labelled)
		if !fits {
			return t, errTokens
		}
		line = after
	}
}

// isWord tells a verb from hex digits, and from a whole token with a typing error in it.
func isWord(group []byte) bool {
	return len(group) < 2*tokenSize && len(bytes.TrimLeft(group, "0123456789abcdefABCDEF")) > 0
}

// cutLabel reads RAND or AUTN, and what may follow: Wireshark's word "value", and =.
func cutLabel(b []byte) (which int, rest []byte, ok bool) {
	for which, label := range [...]string{randToken: "rand", autnToken: "autn"} {
		rest, found := cutWord(b, label)
		if found {
			rest, _ = cutWord(rest, "value")
			return which, bytes.TrimPrefix(rest, []byte("=")), true
		}
	}
	return 0, b, false
}

// cutWord reads a word in either case, and the separators after it.
func cutWord(b []byte, word string) (rest []byte, found bool) {
	if len(b) < len(word) || !strings.EqualFold(string(b[:len(word)]), word) {
		return b, false
	}
	return bytes.TrimLeft(b[len(word):], byteSeparators), true
}

// cutGroup reads up to a separator, and drops a leading 0x.
func cutGroup(b []byte) (group, rest []byte) {
	if len(b) > 2 && bytes.EqualFold(b[:2], []byte("0x")) {
		b = b[2:]
	}
	if end := bytes.IndexAny(b, separators); end >= 0 {
		return b[:end], b[end:]
	}
	return b, nil
}

// fill adds hex digits to a token. The digits may overrun the token only if they are exactly both tokens,
// so that a short RAND and a long AUTN are never taken for a challenge.
func (t *tokens) fill(which int, digits []byte, labelled bool) bool {
	if len(digits) == 4*tokenSize && !labelled && !t.begun() {
		return t.fill(randToken, digits[:2*tokenSize], false) && t.fill(autnToken, digits[2*tokenSize:], false)
	}
	if len(digits) == 0 || len(digits) > 2*(tokenSize-t.filled[which]) {
		return false
	}
	n, err := hex.Decode(t.value[which][t.filled[which]:], digits)
	t.filled[which] += n
	return err == nil
}

// addJSON ignores other fields, so that the lines of `hpsimfs vector --json` work.
func (t tokens) addJSON(line []byte) (tokens, error) {
	var object struct{ RAND, AUTN string }
	if t.begun() {
		return t, errHalf
	}
	if json.Unmarshal(line, &object) != nil || object.RAND+object.AUTN == "" {
		return t, errors.New(`a JSON request is {"rand":"..","autn":".."} on one line, as jq -c writes it; verbs are plain lines`)
	}
	t, err := t.addLine([]byte("rand=" + object.RAND + " autn=" + object.AUTN))
	if err != nil || !t.complete() {
		return t, errTokens
	}
	return t, nil
}
