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

// TakeChannels has the modem open the lowest free channels for itself, and select file 6F07 of the last application there.
func (m *Modem) TakeChannels(n int) {
	m.locked(func() {
		records := m.directory()
		for range n {
			channel := m.openOn(aidIn(records[len(records)-1]))
			m.own[channel] = true
			m.whole(byte(channel), 0xA4, 0, 0x0C, 2, 0x6F, 0x07)
			if !m.habits.OwnNumbers {
				m.sessions[strconv.Itoa(channel)] = channel
			}
		}
	})
}

// OwnChannels counts the channels of TakeChannels that are still open.
func (m *Modem) OwnChannels() (n int) {
	m.locked(func() { n = len(m.own) })
	return n
}

// RestartBefore returns a hook that holds a command back, restarts the card, takes some channels, and then runs the command.
func (m *Modem) RestartBefore(delay time.Duration, channels int) Hook {
	return func(_ string, run func() []string) []string {
		time.Sleep(delay)
		m.Restart(m.card)
		m.TakeChannels(channels)
		m.locked(func() { m.heldBack = true })
		defer m.locked(func() { m.heldBack = false })
		return run()
	}
}
