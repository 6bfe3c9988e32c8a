package modem

import (
	"bufio"
	"bytes"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"hpsimfs/codec/apdu"
	"hpsimfs/codec/text"
)

// A modem may echo a command, and a command may hold a secret. So no error here quotes a line.

// maxLine is the longest line that is read. The longest response APDU takes an eighth of it.
const maxLine = 4096

var (
	errLongLine  = fmt.Errorf("it sent a line of more than %d bytes", maxLine)
	errMalformed = errors.New("its answer is malformed")
	errOutOfSync = errors.New("it sent the answer to another command")
)

// lines reads a modem's output in bounded memory.
type lines struct {
	reader *bufio.Reader
	// lateData is the last data from the card that no command was waiting for.
	lateData string
}

func newLines(r io.Reader) *lines { return &lines{reader: bufio.NewReader(r)} }

// next returns the next line that is not empty. An echo ends in CR alone, and all else in CRLF (V.250 5.7.1).
func (l *lines) next() (string, error) {
	var line []byte
	for {
		b, err := l.reader.ReadByte()
		switch {
		case err != nil:
			return "", err
		case b == '\r' || b == '\n':
			if trimmed := bytes.Trim(line, " \x00"); len(trimmed) > 0 {
				return string(trimmed), nil
			}
			line = line[:0]
		case len(line) == maxLine:
			return "", errLongLine
		default:
			line = append(line, b)
		}
	}
}

func isHex(s string) bool { return strings.Trim(s, "0123456789ABCDEFabcdef") == "" }

// isBareSession reports whether a line is a session id without the prefix +CCHO:. Some
// modems answer so, as TS 27.007 8.45 has it.
func isBareSession(line string) bool {
	return text.IsDigits(line, 1, 20) || len(line) == 16 && isHex(line)
}

// isCardData reports whether a line is one of those that only ever come in answer to a command.
func isCardData(line string) bool {
	return strings.HasPrefix(line, "+CSIM:") || strings.HasPrefix(line, "+CGLA:") || strings.HasPrefix(line, "+CCHO:")
}

// answer reads up to a command's final result, and returns what followed the command's name, such as
// +CSIM. Without a name it wants only OK. All other lines are the echo, or are unsolicited.
func (l *lines) answer(name string) (value string, _ error) {
	named := false
	for {
		line, err := l.next()
		if err != nil {
			return "", err
		}
		if result, isFinal := parseRefusal(line); isFinal {
			return "", result
		}
		rest, isOurs := strings.CutPrefix(line, name+":")
		switch {
		case isCardData(line) && (named || !isOurs):
			_, l.lateData, _ = strings.Cut(line, ":")
			return "", errOutOfSync
		case name == "" && isBareSession(line):
			l.lateData = line
		case isOurs && name != "":
			value = strings.TrimSpace(rest)
			named = true
		case name == "+CCHO" && !named && isBareSession(line):
			value = line
		// An OK that comes before the card's data ends an earlier command, or is the text of a message.
		case line == "OK" && (value != "" || named || !isCardData(name+":")):
			return value, nil
		}
	}
}

// refusal is a final result other than OK. It is safe to print.
type refusal string

func (r refusal) Error() string { return string(r) }

// The codes of +CME ERROR for which the user gets advice (TS 27.007 9.2.1).
const (
	notAllowed     refusal = "+CME ERROR: 3"
	simNotInserted refusal = "+CME ERROR: 10"
	simPINRequired refusal = "+CME ERROR: 11"
	simPUKRequired refusal = "+CME ERROR: 12"
	simFailure     refusal = "+CME ERROR: 13"
	simBusy        refusal = "+CME ERROR: 14"
)

// synonyms has those codes as a modem words them after AT+CMEE=2, and as +CMS ERROR numbers them (TS 27.005 3.2.5).
var synonyms = map[string]refusal{
	"operation not allowed": notAllowed,
	"sim not inserted":      simNotInserted, "310": simNotInserted,
	"sim pin required": simPINRequired, "311": simPINRequired,
	"sim puk required": simPUKRequired, "316": simPUKRequired,
	"sim failure": simFailure, "313": simFailure,
	"sim busy": simBusy, "314": simBusy,
}

func parseRefusal(line string) (_ refusal, isFinal bool) {
	if line == "ERROR" || line == "COMMAND NOT SUPPORT" { // the second is Huawei's
		return "ERROR", true
	}
	name, cause, _ := strings.Cut(line, ":")
	if name != "+CME ERROR" && name != "+CMS ERROR" { // some modems give the second, of TS 27.005 3.2.5, for any command
		return "", false
	}
	cause = strings.ToLower(strings.TrimSpace(cause))
	if known, ok := synonyms[cause]; ok {
		return known, true
	}
	if text.IsDigits(cause, 1, 3) { // too short to be a PIN
		return refusal(name + ": " + cause), true
	}
	return refusal(name), true
}

func isRefusal(err error) bool {
	_, ok := errors.AsType[refusal](err)
	return ok
}

func unquote(s string) string { return strings.Trim(s, `" `) }

// parseResponse reads the length and the hex of +CSIM or +CGLA (TS 27.007 8.17, 8.43).
func parseResponse(value string) (apdu.Response, error) {
	length, digits, _ := strings.Cut(value, ",")
	digits = unquote(digits)
	b, err := hex.DecodeString(digits)
	if err != nil || strings.TrimSpace(length) != strconv.Itoa(len(digits)) || len(b) < 2 {
		return apdu.Response{}, errMalformed
	}
	return apdu.ParseResponse(b)
}

// parseSession checks the answer to CCHO, which goes back into commands as it is.
func parseSession(value string) (string, error) {
	session := unquote(value)
	if session == "" || len(session) > 32 || !isHex(session) {
		return "", errMalformed
	}
	if session == "0" {
		return "", refusal("session 0, which is the basic channel")
	}
	return session, nil
}
