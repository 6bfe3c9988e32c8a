package modemtest

import (
	"strconv"
	"time"
)

// This file has what a modem does by itself, in the middle of a guest's work.

// LateAnswer is long enough for a guest to allow for a restart of the card.
const LateAnswer = 1300 * time.Millisecond

// Sleep makes the modem refuse all commands for the card.
func (m *Modem) Sleep() { m.locked(func() { m.asleep = true }) }

// TakeChannel has the modem open the lowest free channel for itself, and select file 6F07 of the last application there.
func (m *Modem) TakeChannel() {
	m.locked(func() {
		records := m.directory()
		m.own = m.openOn(aidIn(records[len(records)-1]))
		m.whole(byte(m.own), 0xA4, 0, 0x0C, 2, 0x6F, 0x07)
		if !m.habits.OwnNumbers {
			m.sessions[strconv.Itoa(m.own)] = m.own
		}
	})
}

// KeepsChannel reports whether the channel of TakeChannel is still open.
func (m *Modem) KeepsChannel() (keeps bool) {
	m.locked(func() { keeps = m.own != 0 })
	return keeps
}

// RestartBefore is for a hook. The modem holds a command back, restarts the card, takes a channel, and then runs the command.
func (m *Modem) RestartBefore(run func() []string) []string {
	time.Sleep(LateAnswer)
	m.Restart(m.card)
	m.TakeChannel()
	m.locked(func() { m.heldBack = true })
	defer m.locked(func() { m.heldBack = false })
	return run()
}
