package ctl

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"unicode/utf8"

	"hpsimfs/cardio"
)

const (
	maxLine = 4 << 10

	utf8BOM         = "\xEF\xBB\xBF"
	bigEndianBOM    = "\xFE\xFF"
	littleEndianBOM = "\xFF\xFE"
)

var (
	errUnfinished = cardio.BadRequest.Errorf("the request is unfinished: a challenge needs both RAND and AUTN, and a verb its newline")
	errBinary     = errors.New("this is not UTF-8 text, and the binary form is one write of exactly 32 bytes, which a shell may split; use hex")
)

// parser cuts the writes to one open of ctl into requests. A writer may split
// them anywhere. A copy taken before a call to next can undo that call.
type parser struct {
	line    []byte
	half    tokens // from a line with only RAND, or only AUTN
	ranLine bool   // the challenge on this line ran without waiting for its newline
	// afterBanner says that osmo-auc-gen's banner has come, and its challenge has not.
	afterBanner bool

	started   bool
	utf16     bool
	bigEndian bool
	firstByte []byte // the first byte of a UTF-16 unit
}

func isControl(c byte) bool { return c < ' ' && c != '\t' && c != '\r' && c != '\n' || c == 0x7F }

// isBinary reports whether bytes are neither UTF-8 nor a comment in some code page.
func isBinary(b []byte) bool {
	return slices.ContainsFunc(b, isControl) || !utf8.Valid(b) && !isComment(b)
}

// isComment tells a comment from a binary RAND that starts with 0x23 ('#'), about half of whose bytes are not ASCII.
func isComment(b []byte) bool {
	b = bytes.TrimSpace(b)
	ascii := slices.DeleteFunc(slices.Clone(b), func(c byte) bool { return c >= utf8.RuneSelf })
	mostlyASCII := 3*len(ascii) >= 2*len(b)
	return bytes.HasPrefix(b, []byte("# ")) || bytes.HasPrefix(b, []byte("#")) && mostlyASCII
}

// trimPartialRune drops the start of a character whose rest may come in the next write.
func trimPartialRune(b []byte) []byte {
	for i := len(b) - 1; i >= 0 && i > len(b)-utf8.UTFMax; i-- {
		if utf8.RuneStart(b[i]) && !utf8.FullRune(b[i:]) {
			return b[:i]
		}
	}
	return b
}

// next reads up to the end of a line, and returns the number of bytes that it took,
// and the request if they complete one. wholeWrite says that data is all of one write.
func (p *parser) next(data []byte, wholeWrite bool) (req request, n int, err error) {
	betweenRequests := len(p.line) == 0 && !p.utf16 && !p.half.begun()
	if wholeWrite && len(data) == 2*tokenSize && betweenRequests && isBinary(data) {
		return challengeRequest{[tokenSize]byte(data), [tokenSize]byte(data[tokenSize:])}, len(data), nil
	}
	if !p.started {
		n = p.takeByteOrderMark(data)
	}
	p.started = true
	n += p.takePrintable(data[n:])
	ended := false
	for ; n < len(data) && !ended && err == nil; n++ {
		ended, err = p.take(data[n])
	}
	switch {
	case err != nil:
	case ended && isBinary(p.line), !ended && isBinary(trimPartialRune(p.line)):
		err = errBinary
	case ended:
		req, err = p.endLine()
	default:
		req = p.wholeChallenge()
	}
	if err != nil {
		return nil, n, cardio.BadRequest.Errorf("%w", err)
	}
	return req, n, nil
}

// takeByteOrderMark notes a mark of UTF-16, and returns its length.
func (p *parser) takeByteOrderMark(data []byte) int {
	p.bigEndian = bytes.HasPrefix(data, []byte(bigEndianBOM))
	p.utf16 = p.bigEndian || bytes.HasPrefix(data, []byte(littleEndianBOM))
	if p.utf16 {
		return len(bigEndianBOM)
	}
	return 0
}

// toASCII returns the character of a UTF-16 unit. Only a comment may hold more than ASCII, so other characters become '?'.
func (p *parser) toASCII(first, second byte) byte {
	low, high := first, second
	if p.bigEndian {
		low, high = second, first
	}
	if high != 0 || low >= utf8.RuneSelf {
		return '?'
	}
	return low
}

// takePrintable adds the printable ASCII that starts data, faster than take would, and returns its length.
func (p *parser) takePrintable(data []byte) int {
	n := slices.IndexFunc(data, func(c byte) bool { return c < ' ' || c > '~' })
	if p.utf16 || n < 0 || len(p.line)+n > maxLine {
		return 0
	}
	p.line = append(p.line, data[:n]...)
	return n
}

// take adds one byte to the line.
func (p *parser) take(c byte) (endsLine bool, _ error) {
	if p.utf16 && p.firstByte == nil {
		p.firstByte = []byte{c}
		return false, nil
	}
	if p.utf16 {
		c = p.toASCII(p.firstByte[0], c)
		p.firstByte = nil
	}
	switch {
	case c == '\n' || c == '\r':
		return true, nil
	case isControl(c):
		return false, errBinary
	case len(p.line) == maxLine:
		return false, fmt.Errorf("the line is over the limit of %d bytes", maxLine)
	}
	p.line = append(p.line, c)
	return false, nil
}

// content returns the line so far, or nothing if it is blank or a comment.
func (p *parser) content() []byte {
	line := bytes.TrimSpace(bytes.TrimPrefix(p.line, []byte(utf8BOM)))
	if p.ranLine {
		line = bytes.TrimLeft(line, separators)
	}
	if bytes.HasPrefix(line, []byte("#")) {
		return nil
	}
	return line
}

func (p *parser) unfinished() bool {
	line := p.content()
	return len(line) > 0 && !ignoredLine().Match(line) || p.half.begun() || p.afterBanner
}

func (p *parser) endLine() (request, error) {
	line := p.content()
	p.line = p.line[:0]
	p.ranLine = false
	if len(line) == 0 {
		return nil, nil
	}
	t, err := p.half.addLine(line)
	switch {
	// A regexp costs as much as parsing a challenge, so only lines that are no challenge are matched.
	case err != nil && ignoredLine().Match(line):
		return nil, nil
	case err != nil && osmoBanner().Match(line) && !p.half.begun():
		p.afterBanner = true
		return nil, nil
	case errors.Is(err, errNoChallenge) && p.half.begun():
		return nil, errHalf
	case errors.Is(err, errNoChallenge):
		return parseVerb(string(line))
	case err != nil:
		return nil, err
	case !t.complete():
		p.half = t
		return nil, nil
	}
	p.half = tokens{}
	p.afterBanner = false
	return t.request(), nil
}

// wholeChallenge returns the challenge on a line that has not ended, if all of it is there.
func (p *parser) wholeChallenge() request {
	t, err := p.half.addLine(p.content())
	if err != nil || !t.complete() {
		return nil
	}
	p.line = p.line[:0]
	p.half = tokens{}
	p.afterBanner = false
	p.ranLine = true
	return t.request()
}
