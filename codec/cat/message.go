// Package cat holds the messages of the card application toolkit (ETSI TS
// 102 223, 3GPP TS 31.111), for the card's side and the terminal's. Clause
// numbers are those of TS 102 223.
package cat

import (
	"errors"
	"fmt"

	"hpsimfs/codec/tlv"
)

// Type is the type of a proactive command (9.4).
type Type byte

// The commands that TS 31.104 needs.
const (
	Refresh              Type = 0x01
	MoreTime             Type = 0x02
	PollInterval         Type = 0x03
	PollingOff           Type = 0x04
	SetUpEventList       Type = 0x05
	GeographicalLocation Type = 0x16
	ProvideLocalInfo     Type = 0x26
	TimerManagement      Type = 0x27
	OpenChannel          Type = 0x40
	CloseChannel         Type = 0x41
	ReceiveData          Type = 0x42
	SendData             Type = 0x43
	GetChannelStatus     Type = 0x44
)

var typeNames = map[Type]string{
	Refresh: "REFRESH", MoreTime: "MORE TIME", PollInterval: "POLL INTERVAL", PollingOff: "POLLING OFF",
	SetUpEventList: "SET UP EVENT LIST", GeographicalLocation: "GEOGRAPHICAL LOCATION REQUEST",
	ProvideLocalInfo: "PROVIDE LOCAL INFORMATION", TimerManagement: "TIMER MANAGEMENT",
	OpenChannel: "OPEN CHANNEL", CloseChannel: "CLOSE CHANNEL", ReceiveData: "RECEIVE DATA",
	SendData: "SEND DATA", GetChannelStatus: "GET CHANNEL STATUS",
	0x13: "SEND SHORT MESSAGE", 0x21: "DISPLAY TEXT", 0x25: "SET UP MENU",
}

func (t Type) String() string {
	if name, ok := typeNames[t]; ok {
		return name
	}
	return fmt.Sprintf("COMMAND %02X", byte(t))
}

// definedTypes are the first and last of each run of types in 9.4, with those that it reserves for 3GPP.
var definedTypes = [][2]Type{
	{0x01, 0x05}, {0x10, 0x16}, {0x20, 0x28}, {0x30, 0x35}, {0x40, 0x47}, {0x50, 0x51}, {0x60, 0x62}, {0x70, 0x73}, {0x79, 0x79},
}

// Refusal returns the result for a command that a terminal does not carry out (6.7).
func (t Type) Refusal() Result {
	for _, run := range definedTypes {
		if run[0] <= t && t <= run[1] {
			return BeyondTerminal
		}
	}
	return UnknownType
}

// Qualifiers (8.6), each for the command that its name starts with.
const (
	RefreshInitAllFiles = 0x00
	RefreshFiles        = 0x01
	RefreshInitFiles    = 0x02
	RefreshInit         = 0x03
	RefreshUICCReset    = 0x04
	RefreshAppReset     = 0x05
	RefreshSessionReset = 0x06
	ProvideIPAddresses  = 0x12
	ProvideMacrocells   = 0x13
	TimerStart          = 0x00
	TimerStop           = 0x01
	TimerRead           = 0x02
	OpenNow             = 0x01
	OpenInBackground    = 0x04
	SendNow             = 0x01
)

// Device is the source or destination of a message (8.7).
type Device byte

// The devices. Channel n is Channels + n.
const (
	Channels Device = 0x20
	UICC     Device = 0x81
	Terminal Device = 0x82
)

// Command is a proactive command (6.6).
type Command struct {
	Number      byte
	Type        Type
	Qualifier   byte
	Destination Device
	Objects     Objects

	// optionalDetails says that the details came without the comprehension-required flag. The response repeats them so (6.8.1).
	optionalDetails bool
}

const tagProactive tlv.Tag = 0xD0

func (c Command) details() tlv.Object {
	details := Object(tagDetails, c.Number, byte(c.Type), c.Qualifier)
	if c.optionalDetails {
		details.Tag = tagDetails
	}
	return details
}

func devices(from, to Device) tlv.Object { return Object(tagDevices, byte(from), byte(to)) }

// Bytes encodes the command as FETCH returns it.
func (c Command) Bytes() []byte {
	return tlv.Encode(tagProactive, tlv.List{c.details(), devices(UICC, c.Destination)}.Bytes(), c.Objects.Bytes())
}

// ErrIncomplete is the error for a command that lacks a part, and is not otherwise malformed (6.10.3).
var ErrIncomplete = errors.New("the command is cut short, or lacks its details or its device identities")

// ParseCommand reads the response to FETCH. With an error, the command still has
// whatever details could be read, since even a damaged command needs a response.
func ParseCommand(b []byte) (Command, error) {
	value, err := tlv.Unwrap(tagProactive, b)
	if err != nil {
		return parseTruncatedCommand(b, err)
	}
	objects, err := parseObjects(value)
	c, hasDetails := commandOf(objects) // the objects before a fault may include the details
	if hasDetails && !c.hasValidNumber() {
		return Command{}, errors.New("the command's number is not from 01 to FE")
	}
	if err != nil {
		return c, err
	}
	ids := objects.Find(tagDevices)
	if !hasDetails || len(ids) < 2 {
		return c, ErrIncomplete
	}
	c.Destination = Device(ids[1])
	c.Objects = objects.without(tagDetails, tagDevices)
	return c, nil
}

// parseTruncatedCommand looks for the details in a command that is shorter than its length says (6.10.6).
func parseTruncatedCommand(b []byte, lengthErr error) (Command, error) {
	const longLength = 0x81 // one more byte of length follows
	if len(b) < 3 || tlv.Tag(b[0]) != tagProactive {
		return Command{}, lengthErr
	}
	value := b[2:]
	if b[1] == longLength {
		value = b[3:]
	}
	objects, _ := parseObjects(value) // the last object may be cut short
	c, _ := commandOf(objects)
	if !c.hasValidNumber() {
		c = Command{}
	}
	return c, ErrIncomplete
}

// hasValidNumber is 6.5.1. The response to a command with an invalid number has zeros for its details (6.8.1).
func (c Command) hasValidNumber() bool { return c.Number >= 0x01 && c.Number <= 0xFE }

func commandOf(objects Objects) (Command, bool) {
	d := objects.Find(tagDetails)
	if len(d) < 3 {
		return Command{}, false
	}
	optional := !mustBeComprehended(objects[objects.index(tagDetails)])
	return Command{Number: d[0], Type: Type(d[1]), Qualifier: d[2], optionalDetails: optional}, true
}

// Response is a terminal's answer to a command (6.8).
type Response struct {
	Result  Result
	Objects Objects
}

// Respond encodes the data of the TERMINAL RESPONSE to the command.
func (c Command) Respond(r Response) []byte {
	return append(Objects{c.details(), devices(Terminal, UICC), r.Result.object()}, r.Objects...).Bytes()
}

// ParseResponse reads the data of TERMINAL RESPONSE, and the details of the command that it answers.
func ParseResponse(b []byte) (Command, Response, error) {
	objects, err := parseObjects(b)
	if err != nil {
		return Command{}, Response{}, err
	}
	c, ok := commandOf(objects)
	result := objects.Find(tagResult)
	if !ok || len(result) == 0 {
		return Command{}, Response{}, errors.New("the response lacks its details or its result")
	}
	r := Response{Result: Result(result[0]) << 8, Objects: objects.without(tagDetails, tagDevices, tagResult)}
	if len(result) > 1 {
		r.Result |= Result(result[1])
	}
	return c, r, nil
}

// Kinds of envelope (9.1).
const (
	EventDownload   tlv.Tag = 0xD6
	TimerExpiration tlv.Tag = 0xD7
	LocationReport  tlv.Tag = 0xDD
)

// Events (8.25).
const (
	EventDataAvailable = 0x09
	EventChannelStatus = 0x0A
)

// Envelope is a message that the terminal sends of its own accord (7).
type Envelope struct {
	Kind    tlv.Tag
	Event   byte // of an EventDownload
	Objects Objects
}

// Bytes encodes the data of ENVELOPE.
func (e Envelope) Bytes() []byte {
	var head Objects
	if e.Kind == EventDownload {
		head = append(head, Object(TagEventList, e.Event))
	}
	head = append(head, devices(Terminal, UICC))
	return tlv.Encode(e.Kind, head.Bytes(), e.Objects.Bytes())
}

// ParseEnvelope reads the data of ENVELOPE.
func ParseEnvelope(b []byte) (Envelope, error) {
	if len(b) == 0 {
		return Envelope{}, errors.New("the envelope is empty")
	}
	e := Envelope{Kind: tlv.Tag(b[0])}
	value, err := tlv.Unwrap(e.Kind, b)
	if err != nil {
		return Envelope{}, err
	}
	objects, err := parseObjects(value)
	if err != nil {
		return Envelope{}, err
	}
	e.Event, _ = objects.Byte(TagEventList)
	e.Objects = objects.without(tagDevices, TagEventList)
	return e, nil
}

func (e Envelope) String() string {
	switch {
	case e.Kind == TimerExpiration:
		return "timer expiration"
	case e.Kind == LocationReport:
		return "geographical location"
	case e.Kind == EventDownload && e.Event == EventDataAvailable:
		return "data available"
	case e.Kind == EventDownload && e.Event == EventChannelStatus:
		return "channel status"
	default:
		return fmt.Sprintf("tag %02X", e.Kind)
	}
}
