package ota

import (
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
	"hpsimfs/codec/tlv"
)

// GET STATUS and SET STATUS (GlobalPlatform Card Specification 11.4, 11.10, 11.1.1).
const (
	scopeApplications = 0x40
	taggedResponse    = 0x02
	stateSelectable   = 0x07
	stateLocked       = 0x80

	tagEntry      tlv.Tag = 0xE3
	tagAID        tlv.Tag = 0x4F
	tagState      tlv.Tag = 0x9F70
	tagPrivileges tlv.Tag = 0xC5
)

// Application is an entry of a card's registry.
type Application struct {
	AID    []byte
	Locked bool
}

// Bytes encodes the entry for the response to GET STATUS.
func (a Application) Bytes() []byte {
	state := byte(stateSelectable)
	if a.Locked {
		state |= stateLocked
	}
	return tlv.Encode(tagEntry, tlv.Encode(tagAID, a.AID), tlv.Encode(tagState, []byte{state}), tlv.Encode(tagPrivileges, []byte{0, 0, 0}))
}

func parseApplications(response []byte) (apps []Application) {
	entries, _ := tlv.Parse(response) // the entries before a fault are still worth showing
	for _, entry := range entries {
		objects, _ := tlv.Parse(entry.Value)
		aid, _ := objects.Find(tagAID)
		if state, _ := objects.Find(tagState); len(state) > 0 {
			apps = append(apps, Application{aid, state[0]&stateLocked != 0})
		}
	}
	return apps
}

func getStatus(prefix []byte) apdu.Command {
	return apdu.New(apdu.Status, scopeApplications, taggedResponse, tlv.Encode(tagAID, prefix), apdu.MaxLe)
}

// ParseGetStatus returns the start of the AIDs that a GET STATUS asks for, or a refusal.
func ParseGetStatus(cmd apdu.Command) ([]byte, apdu.SW) {
	if cmd.P1 != scopeApplications || cmd.P2 != taggedResponse {
		return nil, apdu.IncorrectP1P2
	}
	prefix, err := tlv.Unwrap(tagAID, cmd.Data)
	if err != nil {
		return nil, apdu.WrongData
	}
	return prefix, apdu.OK
}

func setStatus(a Application) apdu.Command {
	cmd := apdu.New(apdu.SetStatus, scopeApplications, 0, a.AID, 0)
	if a.Locked {
		cmd.P2 = stateLocked
	}
	return cmd
}

// ParseSetStatus returns the state that a SET STATUS asks for, or a refusal.
func ParseSetStatus(cmd apdu.Command) (Application, apdu.SW) {
	switch {
	case cmd.P1 != scopeApplications:
		return Application{}, apdu.IncorrectP1P2
	case !codec.IsAID(cmd.Data):
		return Application{}, apdu.WrongData
	default:
		return Application{cmd.Data, cmd.P2&stateLocked != 0}, apdu.OK
	}
}
