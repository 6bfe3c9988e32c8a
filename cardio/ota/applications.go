package ota

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
	"hpsimfs/codec/tlv"
)

// SecurityDomain is the AID of the emulated card's issuer security domain, which is GlobalPlatform's default.
const SecurityDomain = "\xA0\x00\x00\x01\x51\x00\x00\x00"

// GET STATUS and SET STATUS (GlobalPlatform Card Specification 11.4, 11.10, 11.1.1, 11.1.2).
const (
	scopeSecurityDomain = 0x80
	scopeApplications   = 0x40
	scopeLoadFiles      = 0x20
	scopeModules        = 0x10
	taggedResponse      = 0x02

	stateInstalled  = 0x03
	stateSelectable = 0x07
	stateLocked     = 0x80
	stateSecured    = 0x0F // of the card, which its issuer security domain reports

	privilegeSecurityDomain = 0x80

	tagEntry      tlv.Tag = 0xE3
	tagAID        tlv.Tag = 0x4F
	tagState      tlv.Tag = 0x9F70
	tagPrivileges tlv.Tag = 0xC5

	// TS 102 226 8.2.1.6.0
	tagSCPRegistryData tlv.Tag = 0xEA
	tagMenuParameters  tlv.Tag = 0x80
)

// managesApplications reports whether a command is one of TS 102 226 table 8.1.
func managesApplications(command []byte) bool {
	const deleteObject, install, load, putKey, getData, storeData = 0xE4, 0xE6, 0xE8, 0xD8, 0xCA, 0xE2
	ins := apdu.Instruction(command[1])
	if ins == deleteObject {
		return command[0] != 0x00 // the class of DELETE FILE, which has the same instruction
	}
	return slices.Contains([]apdu.Instruction{apdu.Status, apdu.SetStatus, install, load, putKey, getData, storeData}, ins)
}

// Application is an entry of a card's registry.
type Application struct {
	AID    []byte
	Locked bool
}

// Bytes encodes the entry for the response to GET STATUS.
func (a Application) Bytes() []byte {
	e := entry{aid: a.AID, state: stateSelectable}
	if a.Locked {
		e.state |= stateLocked
	}
	return e.bytes(0)
}

// entry is what GET STATUS says of an application or a security domain.
type entry struct {
	aid   []byte
	state byte
}

func (e entry) locked() bool { return e.state&stateLocked != 0 }

func (e entry) stateName() string {
	switch {
	case e.locked():
		return "locked"
	case e.state == stateInstalled:
		return "installed"
	default:
		return "selectable"
	}
}

func (e entry) bytes(privileges byte) []byte {
	return tlv.Encode(tagEntry,
		tlv.Encode(tagAID, e.aid),
		tlv.Encode(tagState, []byte{e.state}),
		tlv.Encode(tagPrivileges, []byte{privileges, 0, 0}),
		tlv.Encode(tagSCPRegistryData, tlv.Encode(tagMenuParameters)))
}

func parseEntries(response []byte) ([]entry, error) {
	templates, err := tlv.Parse(response)
	if err != nil {
		return nil, fmt.Errorf("the card's list of applications: %w", err)
	}
	var entries []entry
	for _, template := range templates {
		objects, _ := tlv.Parse(template.Value) // a fault matters only if it hides one of these two
		aid, _ := objects.Find(tagAID)
		state, _ := objects.Find(tagState)
		if !codec.IsAID(aid) || len(state) == 0 {
			return nil, errors.New("the card lists an application without its AID or its state")
		}
		entries = append(entries, entry{aid, state[0]})
	}
	return entries, nil
}

func getStatus(prefix []byte) apdu.Command {
	return apdu.New(apdu.Status, scopeApplications, taggedResponse, tlv.Encode(tagAID, prefix), apdu.MaxLe)
}

// AnswerGetStatus is GET STATUS on a card that has these applications, and no load files.
func AnswerGetStatus(cmd apdu.Command, apps []Application) apdu.Response {
	scope := cmd.P1
	if !slices.Contains([]byte{scopeSecurityDomain, scopeApplications, scopeLoadFiles, scopeModules}, scope) {
		return apdu.Response{SW: apdu.IncorrectP1P2}
	}
	cmd.P1 = scopeApplications // P2 and the data are coded alike in every scope
	prefix, sw := ParseGetStatus(cmd)
	if sw != apdu.OK {
		return apdu.Response{SW: sw}
	}
	var data []byte
	if scope == scopeSecurityDomain {
		data = entry{[]byte(SecurityDomain), stateSecured}.bytes(privilegeSecurityDomain)
	}
	for _, app := range apps {
		if scope == scopeApplications && bytes.HasPrefix(app.AID, prefix) {
			data = append(data, app.Bytes()...)
		}
	}
	if data == nil {
		return apdu.Response{SW: apdu.ReferenceNotFound}
	}
	return apdu.Response{Data: data, SW: apdu.OK}
}

// ParseGetStatus returns the start of the AIDs that a GET STATUS for applications asks for, or a refusal.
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
