// Package modemtest is an imitation of a modem, for tests. It stands in front of an emulated card,
// has the habits that real modems are reported to have, and notes all that a guest must not do.
//
// It shares no code with the transport, package modem, whose tests are here too.
package modemtest

import (
	"bufio"
	"fmt"
	"io"
	"slices"
	"strings"
	"sync"

	"hpsimfs/cardio"
)

// Habits are the ways in which modems differ.
type Habits struct {
	// The commands that it has. CCHO includes CGLA and CCHC.
	CSIM, CCHO, CUAD, CRSM bool

	Echo        bool
	Unsolicited bool // lines before, inside and after each answer
	GetResponse bool // it follows a 61xx itself

	BasicOnly   bool // MANAGE CHANNEL is refused
	NoStatus    bool // CSIM refuses STATUS on a logical channel
	NoSelectAID bool // a SELECT by AID is refused on a logical channel

	Handle     bool // a session is 16 hex digits
	OwnNumbers bool // sessions are counted from 1, whatever their channels
	RawClass   bool // CGLA does not put the session's channel into the class byte
	BareNumber bool // CCHO answers without its name
	WholeAID   bool // CCHO takes no partial AID
	NoCCHC     bool // CCHC is refused

	// How another program has left the port, until a guest sets that right (V.250 6.2.5, 6.2.6).
	Quiet   bool // ATQ1: no final results
	Numeric bool // ATV0: final results are numbers

	CMSErrors bool // a refusal is +CMS ERROR
}

// Kinds are modems which among them have the habits that do no harm. All take only upper-case hex, and fail probes with =?.
var Kinds = map[string]Habits{
	"csim":        {CSIM: true, Echo: true, Unsolicited: true, NoStatus: true},
	"csim-fetch":  {CSIM: true, GetResponse: true},
	"csim-no-aid": {CSIM: true, CCHO: true, CUAD: true, NoSelectAID: true, Echo: true},
	"ccho":        {CSIM: true, NoStatus: true, CCHO: true, CUAD: true, CMSErrors: true},
	"numbered":    {CCHO: true, CUAD: true, OwnNumbers: true},
	"handle":      {CCHO: true, CUAD: true, Handle: true, WholeAID: true, NoSelectAID: true, GetResponse: true, Unsolicited: true},
	"bare":        {CCHO: true, CRSM: true, BareNumber: true, RawClass: true, WholeAID: true, Echo: true, Unsolicited: true},
}

// Hook sees each command before the modem does. It calls run, or not, and returns the lines of the answer.
type Hook func(command string, run func() []string) []string

// Modem is the imitation. Its methods may be called from any goroutine, and from a hook.
type Modem struct {
	habits Habits
	pty    *pty

	mu         sync.Mutex // guards all below
	hook       Hook
	card       cardio.Chip // nil if there is none
	channels   map[int]bool
	sessions   map[string]int
	opened     int          // sessions so far
	own        map[int]bool // the channels that the modem has taken for itself
	waiting    bool         // the card holds a response
	heldBack   bool         // the command was sent before the modem took its channel
	asleep     bool
	codes      bool // errors have their codes
	commands   []string
	violations []string
}

// New returns a modem that has started a card.
func New(card cardio.Chip, habits Habits) *Modem {
	m := &Modem{habits: habits}
	m.Restart(card)
	return m
}

func (m *Modem) locked(f func()) {
	m.mu.Lock()
	defer m.mu.Unlock()
	f()
}

// Restart resets a card, or another in its place, and tells no one. With nil the modem has no card.
func (m *Modem) Restart(card cardio.Chip) {
	m.locked(func() {
		m.card = card
		m.channels, m.sessions = map[int]bool{}, map[string]int{}
		m.own, m.waiting = map[int]bool{}, false
		if card != nil {
			card.Reset()
		}
	})
}

// SetHook replaces the hook. Nil is none.
func (m *Modem) SetHook(hook Hook) { m.locked(func() { m.hook = hook }) }

// OpenChannels counts the channels that guests have open.
func (m *Modem) OpenChannels() (n int) {
	m.locked(func() { n = len(m.channels) })
	return n
}

// Count counts the commands so far that have a text in them.
func (m *Modem) Count(text string) (n int) {
	m.locked(func() {
		for _, command := range m.commands {
			if strings.Contains(command, text) {
				n++
			}
		}
	})
	return n
}

// Violations returns what guests have done that they must not.
func (m *Modem) Violations() (list []string) {
	m.locked(func() { list = slices.Clone(m.violations) })
	return list
}

func (m *Modem) violate(format string, args ...any) []string {
	m.violations = append(m.violations, fmt.Sprintf(format, args...))
	return []string{"ERROR"}
}

var unsolicited = []string{`+CREG: 1,"00C3","01A2D001",7`, "RING", "^RSSI:17", "+CPIN: READY", "NO CARRIER", "+CMTI: \"SM\",3", "+QIND: \x1b[2J\xff"}

// Serve answers commands, one after the other, until the port fails.
func (m *Modem) Serve(port io.ReadWriter) {
	input := bufio.NewReader(port)
	for n := 0; ; n++ {
		command, err := input.ReadString('\r')
		if err != nil {
			return
		}
		if m.habits.Echo {
			_, _ = io.WriteString(port, command) // the next read fails too
		}
		var output strings.Builder
		for i, line := range m.answer(strings.TrimSpace(command)) {
			if m.habits.Unsolicited {
				output.WriteString("\r\n" + unsolicited[(n+i)%len(unsolicited)] + "\r\n")
			}
			output.WriteString(m.frame(line))
		}
		if m.habits.Unsolicited {
			output.WriteString("\r\n" + unsolicited[n%len(unsolicited)] + "\r\n")
		}
		_, _ = io.WriteString(port, output.String())
	}
}

// frame returns a line as it goes to the port (V.250 5.7.1).
func (m *Modem) frame(line string) string {
	number, isResult := map[string]string{"OK": "0", "ERROR": "4"}[line]
	switch {
	case isResult && m.habits.Quiet:
		return ""
	case isResult && m.habits.Numeric:
		return number + "\r"
	default:
		return "\r\n" + line + "\r\n"
	}
}

func (m *Modem) answer(command string) []string {
	var hook Hook
	m.locked(func() {
		hook = m.hook
		m.commands = append(m.commands, command)
	})
	run := func() (lines []string) {
		m.locked(func() { lines = m.run(command) })
		return lines
	}
	if hook == nil {
		return run()
	}
	return hook(command, run)
}
