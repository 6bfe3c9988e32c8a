package modemtest

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// The commands are those of TS 27.007, and the APDUs those of TS 102 221.

var (
	csim = regexp.MustCompile(`^AT\+CSIM=(\d+),"((?:[0-9A-F]{2}){4,})"$`)
	ccho = regexp.MustCompile(`^AT\+CCHO="((?:[0-9A-F]{2})+)"$`)
	cgla = regexp.MustCompile(`^AT\+CGLA=(\w+),(\d+),"((?:[0-9A-F]{2}){4,})"$`)
	cchc = regexp.MustCompile(`^AT\+CCHC=(\w+)$`)
	crsm = regexp.MustCompile(`^AT\+CRSM=(176|178|192),(\d+)(?:,(\d+),(\d+),(\d+)(?:,,"([0-9A-F]*)")?)?$`)
)

// Codes of +CME ERROR (9.2.1).
const (
	phoneFailure   = 0
	notAllowed     = 3
	notSupported   = 4
	simNotInserted = 10
	unknown        = 100
)

func (m *Modem) refuse(code int) []string {
	if !m.codes {
		return []string{"ERROR"}
	}
	if m.habits.CMSErrors {
		return []string{"+CMS ERROR: 500"} // unknown error (TS 27.005 3.2.5)
	}
	return []string{fmt.Sprint("+CME ERROR: ", code)}
}

func (m *Modem) run(command string) []string {
	name, _, _ := strings.Cut(strings.TrimPrefix(command, "AT+"), "=")
	has := map[string]bool{
		"CSIM": m.habits.CSIM, "CCHO": m.habits.CCHO, "CGLA": m.habits.CCHO, "CCHC": m.habits.CCHO,
		"CUAD": m.habits.CUAD, "CRSM": m.habits.CRSM, "CPIN?": true,
	}
	switch {
	case command == "AT":
		return []string{"OK"}
	case command == "ATQ0V1":
		m.habits.Quiet, m.habits.Numeric = false, false
		return []string{"OK"}
	case command == "AT+CMEE=1":
		m.codes = true
		return []string{"OK"}
	case name == "CFUN" || command == "ATZ":
		return m.violate("%s resets the modem", command)
	case !has[name] || strings.HasSuffix(command, "=?"):
		return []string{"ERROR"}
	case m.card == nil:
		return m.refuse(simNotInserted)
	case name == "CPIN?":
		return []string{"+CPIN: READY", "OK"}
	case m.asleep:
		return m.refuse(notAllowed)
	}
	m.useBasicChannel()
	return m.runOnCard(command)
}

func (m *Modem) runOnCard(command string) []string {
	if args := csim.FindStringSubmatch(command); args != nil && args[1] == strconv.Itoa(len(args[2])) {
		return m.pass("+CSIM", unhex(args[2]))
	}
	if args := cgla.FindStringSubmatch(command); args != nil && args[2] == strconv.Itoa(len(args[3])) {
		return m.passInSession(args[1], unhex(args[3]))
	}
	if args := ccho.FindStringSubmatch(command); args != nil {
		return m.openSession(unhex(args[1]))
	}
	if args := cchc.FindStringSubmatch(command); args != nil {
		return m.closeSession(args[1])
	}
	if args := crsm.FindStringSubmatch(command); args != nil {
		return m.restricted(args[1:])
	}
	if command == "AT+CUAD" {
		return []string{fmt.Sprintf(`+CUAD: "%X"`, bytes.Join(m.directory(), nil)), "OK"}
	}
	return m.violate("%s is malformed", command)
}

func unhex(digits string) []byte {
	b, _ := hex.DecodeString(digits) // the patterns take only hex
	return b
}

// whole sends an APDU, follows a 6Cxx or a 61xx, and returns the data and the status word.
func (m *Modem) whole(apdu ...byte) (data []byte, sw1, sw2 byte) {
	r := m.card.Transmit(apdu)
	if r[len(r)-2] == 0x6C && len(apdu) == 5 {
		r = m.card.Transmit(append(apdu[:4:4], r[len(r)-1]))
	}
	if len(r) == 2 && r[0] == 0x61 {
		r = m.card.Transmit([]byte{apdu[0] & 0x03, 0xC0, 0, 0, r[1]})
	}
	return r[:len(r)-2], r[len(r)-2], r[len(r)-1]
}

// useBasicChannel moves the selection there, as a modem may between any two commands.
// Only a response that waits holds it back, since any command would lose that.
func (m *Modem) useBasicChannel() {
	if !m.waiting {
		files := []byte{0x05, 0xE2, 0x00} // EF_PL, EF_ICCID and EF_DIR
		m.whole(0, 0xA4, 0x08, 0x0C, 2, 0x2F, files[len(m.commands)%len(files)])
	}
	m.waiting = false
}

// pass gives a guest's APDU to the card.
func (m *Modem) pass(name string, apdu []byte) []string {
	channel, ins, p1 := int(apdu[0]&0x03), apdu[1], apdu[2]
	const manageChannel, status = 0x70, 0xF2
	switch {
	case slices.Contains([]byte{0x10, 0x12, 0x14, 0xAA, 0xC2}, ins):
		return m.violate("%X is for the toolkit", apdu)
	case ins == status && p1 != 0 && (channel == 0 || m.channels[channel]) && !m.isInHPSIM(channel), ins == 0xA4 && apdu[3]&0x40 != 0:
		return m.violate("%X starts or ends a session", apdu)
	case channel == 0 && m.habits.RawClass && bytes.Equal(apdu[1:], []byte{0xB0, 0, 0, 1}): // how a guest finds that habit out
	case apdu[0]&0x7C != 0, channel == 0 && ins != manageChannel && ins != 0xC0:
		return m.violate("%X is on the basic channel", apdu)
	case m.own[channel] && !selectsNothing(apdu) && !m.heldBack:
		m.violate("%X is on the modem's own channel", apdu) // and a modem would not stop it
	case ins == manageChannel && m.habits.BasicOnly:
		return m.refuse(notSupported)
	case ins == status && m.habits.NoStatus && name == "+CSIM", ins == 0xA4 && p1 == 0x04 && m.habits.NoSelectAID:
		return m.refuse(phoneFailure)
	}
	r := m.card.Transmit(apdu)
	if m.habits.GetResponse && len(r) == 2 && r[0] == 0x61 {
		r = m.card.Transmit([]byte{byte(channel), 0xC0, 0, 0, r[1]})
	}
	m.waiting = slices.Contains([]byte{0x61, 0x62, 0x63, 0x6C}, r[len(r)-2])
	if ins == manageChannel && len(r) == 3 {
		m.channels[int(r[0])] = true
	} else if ins == manageChannel && p1 == 0x80 {
		m.closed(int(apdu[3]))
	}
	return []string{fmt.Sprintf(`%s: %d,"%X"`, name, 2*len(r), r), "OK"}
}

// selectsNothing reports whether an APDU is a plain STATUS, a GET RESPONSE, or a read of the current EF.
func selectsNothing(apdu []byte) bool {
	ins, p1, p2 := apdu[1], apdu[2], apdu[3]
	return ins == 0xF2 && p1 == 0 || ins == 0xC0 || ins == 0xB0 && p1 < 0x80 || ins == 0xB2 && p2 == 0x04
}

// isInHPSIM reports whether a channel's application is an HPSIM, which no modem uses itself.
func (m *Modem) isInHPSIM(channel int) bool {
	name, _, _ := m.whole(0x80|byte(channel), 0xF2, 0, 0x01, 0)
	return bytes.Contains(name, []byte{0xA0, 0, 0, 0, 0x87, 0x10, 0x0A})
}

func (m *Modem) passInSession(session string, apdu []byte) []string {
	channel, open := m.sessions[session]
	switch {
	case !open:
		return m.refuse(unknown)
	case !m.habits.RawClass && apdu[0]&0x7F != 0 && !selectsNothing(apdu):
		return m.violate("%X names a channel, which is the modem's to do", apdu)
	case !m.habits.RawClass:
		apdu[0] = apdu[0]&0x80 | byte(channel)
	}
	return m.pass("+CGLA", apdu)
}

// openOn opens a channel, and selects an application there. It returns 0 if either fails.
func (m *Modem) openOn(aid []byte) (channel int) {
	data, _, _ := m.whole(0, 0x70, 0, 0, 1)
	if len(data) != 1 {
		return 0
	}
	if _, sw1, _ := m.whole(append([]byte{data[0], 0xA4, 0x04, 0x0C, byte(len(aid))}, aid...)...); sw1&0xF0 != 0x90 {
		m.whole(0, 0x70, 0x80, data[0], 0)
		return 0
	}
	return int(data[0])
}

func (m *Modem) openSession(aid []byte) []string {
	listed := slices.ContainsFunc(m.directory(), func(record []byte) bool { return bytes.Equal(aidIn(record), aid) })
	if m.habits.BasicOnly || m.habits.WholeAID && !listed {
		return m.refuse(unknown)
	}
	channel := m.openOn(aid)
	if channel == 0 {
		return m.refuse(unknown)
	}
	session := strconv.Itoa(channel)
	m.opened++
	if m.habits.OwnNumbers {
		session = strconv.Itoa(m.opened)
	}
	if m.habits.Handle {
		session = fmt.Sprintf("00E%013X", len(m.commands))
	}
	m.channels[channel] = true
	m.sessions[session] = channel
	if m.habits.BareNumber {
		return []string{session, "OK"}
	}
	return []string{"+CCHO: " + session, "OK"}
}

func (m *Modem) closeSession(session string) []string {
	channel, open := m.sessions[session]
	if !open || m.habits.NoCCHC {
		return m.refuse(unknown)
	}
	m.whole(0, 0x70, 0x80, byte(channel), 0)
	delete(m.sessions, session)
	m.closed(channel)
	return []string{"OK"}
}

func (m *Modem) closed(channel int) {
	delete(m.channels, channel)
	delete(m.own, channel)
}

// directory returns the records of EF_DIR that are in use.
func (m *Modem) directory() (records [][]byte) {
	m.whole(0, 0xA4, 0x08, 0x0C, 2, 0x2F, 0x00)
	for n := byte(1); ; n++ {
		record, _, _ := m.whole(0, 0xB2, n, 0x04, 0)
		if len(record) == 0 {
			return records
		}
		if record[0] == 0x61 {
			records = append(records, record)
		}
	}
}

// aidIn returns the first object in an application's template, which is its AID (13.1).
func aidIn(record []byte) []byte { return record[4 : 4+record[3]] }

// restricted is CRSM for reading. The file is in the MF, or else in the first application.
func (m *Modem) restricted(args []string) []string {
	var n [5]int // the instruction, the file, P1, P2 and P3
	for i := range n {
		n[i], _ = strconv.Atoi(args[i]) // what is left out is 0
	}
	path := []byte{byte(n[1] >> 8), byte(n[1])}
	if path[0] != 0x2F {
		aid := aidIn(m.directory()[0])
		m.whole(append([]byte{0, 0xA4, 0x04, 0x0C, byte(len(aid))}, aid...)...)
		path = append([]byte{0x7F, 0xFF}, path...)
	}
	data, sw1, sw2 := m.whole(slices.Concat([]byte{0, 0xA4, 0x08, 0x04, byte(len(path))}, path, []byte{0})...)
	if n[0] != 0xC0 && sw1 == 0x90 {
		data, sw1, sw2 = m.whole(0, byte(n[0]), byte(n[2]), byte(n[3]), byte(n[4]))
	}
	return []string{fmt.Sprintf(`+CRSM: %d,%d,"%X"`, sw1, sw2, data), "OK"}
}
