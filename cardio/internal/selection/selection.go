// Package selection knows what is current on each logical channel, and the SELECTs that
// reach a file. It sends nothing: its user sends the commands, and tells it what came of them.
//
// Clause numbers are those of ETSI TS 102 221.
package selection

import (
	"bytes"

	"hpsimfs/codec/apdu"
)

// lastChannel is the highest logical channel (10.1.1).
const lastChannel = 19

// State is the channels of one card session. Selecting an application ends the session of the one
// before it. So the application in use keeps the basic channel, and the others take turns on a second.
type State struct {
	basic, second Channel
	onlyBasic     bool
}

// New returns the state of a card that has just been reset. With onlyBasic it opens no channel.
func New(onlyBasic bool) State { return State{onlyBasic: onlyBasic} }

// Basic returns the basic channel.
func (s *State) Basic() *Channel { return &s.basic }

// Aside returns the channel for the other applications. That is the basic one while no second is open.
func (s *State) Aside() *Channel {
	if s.second.number == 0 {
		return &s.basic
	}
	return &s.second
}

// ChannelOf returns the channel on which an application is active, or nil.
func (s *State) ChannelOf(aid []byte) *Channel {
	for _, ch := range []*Channel{s.Basic(), s.Aside()} {
		if adf, active := ch.Application(); active && SameAID(adf.AID(), aid) {
			return ch
		}
	}
	return nil
}

// SameAID reports whether two AIDs name one application. Either may be cut short, as one in EF_DIR often is.
func SameAID(a, b []byte) bool {
	if len(a) == 0 || len(b) == 0 {
		return false
	}
	return bytes.HasPrefix(a, b) || bytes.HasPrefix(b, a)
}

// Open returns the MANAGE CHANNEL that opens a second channel, if one is still to be asked for (11.1.17).
func (s *State) Open() (_ apdu.Command, due bool) {
	return apdu.New(apdu.ManageChannel, 0, 0, nil, 1), s.second.number == 0 && !s.onlyBasic
}

// Opened takes the card's answer to that command. A card that gives no channel is not asked again.
func (s *State) Opened(done bool, data []byte) {
	if done && len(data) == 1 && data[0] > 0 && data[0] <= lastChannel {
		s.second.number = int(data[0])
		return
	}
	s.onlyBasic = true
}

// Closed notes that the card no longer has the second channel, so that another is opened.
func (s *State) Closed() { s.second = Channel{} }

// Lost notes that the card has lost a current file. The second channel may have lost its application too.
func (s *State) Lost() {
	s.basic.ForgetFile()
	s.second.ForgetAll()
}

// ForgetFiles takes no file to be current on any channel.
func (s *State) ForgetFiles() {
	s.basic.ForgetFile()
	s.second.ForgetFile()
}

// ForgetAll takes neither a file nor an application to be current on any channel.
func (s *State) ForgetAll() {
	s.basic.ForgetAll()
	s.second.ForgetAll()
}
