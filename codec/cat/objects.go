package cat

import (
	"encoding/binary"
	"net/netip"
	"slices"
	"time"

	"hpsimfs/codec/tlv"
)

// Tags of data objects, without the comprehension-required flag (9.3).
const (
	tagDetails       tlv.Tag = 0x01
	tagDevices       tlv.Tag = 0x02
	tagResult        tlv.Tag = 0x03
	TagDuration      tlv.Tag = 0x04
	tagAlpha         tlv.Tag = 0x05
	tagDialledNumber tlv.Tag = 0x06
	tagSubaddress    tlv.Tag = 0x08
	tagText          tlv.Tag = 0x0D
	tagFileList      tlv.Tag = 0x12
	tagLocation      tlv.Tag = 0x13
	TagEventList     tlv.Tag = 0x19
	tagIcon          tlv.Tag = 0x1E
	TagTimerID       tlv.Tag = 0x24
	TagTimerValue    tlv.Tag = 0x25
	tagAID           tlv.Tag = 0x2F
	TagBearer        tlv.Tag = 0x35
	TagChannelData   tlv.Tag = 0x36
	TagDataLength    tlv.Tag = 0x37
	tagChannelStatus tlv.Tag = 0x38
	tagBufferSize    tlv.Tag = 0x39
	tagRefreshPolicy tlv.Tag = 0x3A
	tagTransport     tlv.Tag = 0x3C
	tagAddress       tlv.Tag = 0x3E
	tagTechnology    tlv.Tag = 0x3F
	tagAccessName    tlv.Tag = 0x47
	tagRemoteEntity  tlv.Tag = 0x49
	tagTextAttribute tlv.Tag = 0x50
	tagMacrocells    tlv.Tag = 0x52
	tagFrame         tlv.Tag = 0x68
	tagMeasurement   tlv.Tag = 0x69 // in a command
	tagIPAddresses   tlv.Tag = 0x69 // in a response
	TagLocationAsked tlv.Tag = 0x76
	tagShapes        tlv.Tag = 0x77

	comprehensionRequired tlv.Tag = 0x80
)

// Values in objects.
const (
	DefaultBearer = 0x03 // 8.52
	TCPClient     = 0x02 // 8.59: the card is the client, and the server is remote
	// MaxChannelData is the most that fits in one response to RECEIVE DATA.
	MaxChannelData = 237

	addressIPv4 = 0x21 // 8.58
	addressIPv6 = 0x57
	channelMask = 0x07 // 8.56
	linkUp      = 0x80
	linkDropped = 0x05
	unitSeconds = 0x01 // 8.8
)

// Objects is the data objects of a message. Its methods ignore the bytes of an object beyond the expected length (6.10.8).
type Objects []tlv.Object

// Object returns an object that the receiver is required to comprehend.
func Object(tag tlv.Tag, value ...byte) tlv.Object {
	return tlv.Object{Tag: tag | comprehensionRequired, Value: value}
}

func parseObjects(b []byte) (Objects, error) {
	list, err := tlv.ParseComprehension(b)
	return Objects(list), err
}

// Bytes encodes the objects in order.
func (o Objects) Bytes() []byte { return tlv.List(o).Bytes() }

func (o Objects) index(tag tlv.Tag) int {
	return slices.IndexFunc(o, func(object tlv.Object) bool { return object.Tag&^comprehensionRequired == tag })
}

// Find returns the value of the first object with the tag. The result is nil only if there is no such object.
func (o Objects) Find(tag tlv.Tag) []byte {
	if i := o.index(tag); i >= 0 {
		return append([]byte{}, o[i].Value...)
	}
	return nil
}

// Byte returns the value of an object of one byte.
func (o Objects) Byte(tag tlv.Tag) (byte, bool) {
	if v := o.Find(tag); len(v) >= 1 {
		return v[0], true
	}
	return 0, false
}

func (o Objects) without(tags ...tlv.Tag) Objects {
	unwanted := func(object tlv.Object) bool { return slices.Contains(tags, object.Tag&^comprehensionRequired) }
	return slices.DeleteFunc(slices.Clone(o), unwanted)
}

// durationUnits are the time units, by their codes (8.8).
var durationUnits = []time.Duration{time.Minute, time.Second, time.Second / 10}

// Duration reads a duration (8.8).
func (o Objects) Duration() (time.Duration, bool) {
	v := o.Find(TagDuration)
	if len(v) < 2 {
		return 0, false
	}
	unit := int(v[0])
	count := int(v[1])
	if unit >= len(durationUnits) || count == 0 {
		return 0, false
	}
	return time.Duration(count) * durationUnits[unit], true
}

// Seconds returns a duration of 1 to 255 seconds (8.8).
func Seconds(d time.Duration) tlv.Object {
	return Object(TagDuration, unitSeconds, byte(d/time.Second))
}

// MaxTimer is the longest time that a timer value holds.
const MaxTimer = 24*time.Hour - time.Second

// TimerValue returns hours, minutes and seconds in swapped BCD (8.38).
func TimerValue(d time.Duration) tlv.Object {
	s := int(d / time.Second)
	bcd := func(n int) byte { return byte((n%10)<<4 | n/10) }
	return Object(TagTimerValue, bcd(s/3600), bcd(s/60%60), bcd(s%60))
}

// TimerValue reads a timer value.
func (o Objects) TimerValue() (time.Duration, bool) {
	v := o.Find(TagTimerValue)
	if len(v) < 3 {
		return 0, false
	}
	var d time.Duration
	for _, c := range v[:3] {
		tens := c & 0x0F // swapped BCD has the first digit in the low nibble (8.38)
		ones := c >> 4
		if tens > 5 || ones > 9 {
			return 0, false
		}
		d = 60*d + time.Duration(10*tens+ones)*time.Second
	}
	return d, true
}

// DataLength returns a channel data length, where FF stands for 255 bytes or more (8.54).
func DataLength(n int) tlv.Object { return Object(TagDataLength, byte(min(n, 0xFF))) }

// BufferSize returns a buffer size (8.55).
func BufferSize(n int) tlv.Object { return Object(tagBufferSize, byte(n>>8), byte(n)) }

// BufferSize reads a buffer size, or gives 0.
func (o Objects) BufferSize() int {
	if v := o.Find(tagBufferSize); len(v) >= 2 {
		return int(binary.BigEndian.Uint16(v))
	}
	return 0
}

// ChannelStatus is the state of a channel (8.56). Channel 0 stands for none.
type ChannelStatus struct {
	Channel     int
	Up, Dropped bool
}

// Object encodes the status.
func (s ChannelStatus) Object() tlv.Object {
	v := []byte{byte(s.Channel), 0}
	if s.Up {
		v[0] |= linkUp
	}
	if s.Dropped {
		v[1] = linkDropped
	}
	return Object(tagChannelStatus, v...)
}

// ChannelStatus reads the first channel status.
func (o Objects) ChannelStatus() ChannelStatus {
	v := o.Find(tagChannelStatus)
	if len(v) < 2 {
		return ChannelStatus{}
	}
	return ChannelStatus{
		Channel: int(v[0] & channelMask),
		Up:      v[0]&linkUp != 0,
		Dropped: v[1] == linkDropped,
	}
}

func address(ip netip.Addr) tlv.Object {
	if ip.Is4() {
		return Object(tagAddress, append([]byte{addressIPv4}, ip.AsSlice()...)...)
	}
	return Object(tagAddress, append([]byte{addressIPv6}, ip.AsSlice()...)...)
}

func parseAddress(v []byte) (netip.Addr, bool) {
	switch {
	case len(v) >= 1+4 && v[0] == addressIPv4:
		return netip.AddrFrom4([4]byte(v[1:])), true
	case len(v) >= 1+16 && v[0] == addressIPv6:
		return netip.AddrFrom16([16]byte(v[1:])), true
	default:
		return netip.Addr{}, false
	}
}

// WantsLocalAddress reports whether OPEN CHANNEL has a null local address, which asks for a dynamic one (8.58).
func (o Objects) WantsLocalAddress() bool {
	i := o.index(tagAddress)
	return i >= 0 && i < o.index(tagTransport) && len(o[i].Value) == 0
}

// LocalAddress returns the object that gives the card a dynamic local address (6.8.25).
func LocalAddress(ip netip.Addr) tlv.Object { return address(ip) }

// AID returns the application that REFRESH names (8.60), or nothing.
func (o Objects) AID() []byte { return o.Find(tagAID) }

// Destination returns the transport level (8.59) and the address (8.58) of a TCP server.
func Destination(server netip.AddrPort) Objects {
	transport := Object(tagTransport, TCPClient, byte(server.Port()>>8), byte(server.Port()))
	return Objects{transport, address(server.Addr())}
}

// Destination reads the transport level and the server's address. An address
// before the transport level is the local one (6.6.27).
func (o Objects) Destination() (protocol byte, server netip.AddrPort, ok bool) {
	transport := o.Find(tagTransport)
	if len(transport) < 3 {
		return 0, netip.AddrPort{}, false
	}
	protocol = transport[0]
	port := binary.BigEndian.Uint16(transport[1:])
	fromTransport := o[o.index(tagTransport):]
	ip, ok := parseAddress(fromTransport.Find(tagAddress))
	if !ok {
		return protocol, netip.AddrPort{}, false
	}
	return protocol, netip.AddrPortFrom(ip.Unmap(), port), true
}

// FileList returns a file list (8.18), for paths that lack their leading 3F00.
func FileList(paths [][]byte) tlv.Object {
	v := []byte{byte(len(paths))}
	for _, path := range paths {
		v = slices.Concat(v, []byte{0x3F, 0x00}, path)
	}
	return Object(tagFileList, v...)
}

// publicTags lists the objects that hold no secret. Channel data and text strings,
// which carry passwords, are not among them.
var publicTags = []tlv.Tag{
	tagDetails, tagDevices, tagResult, TagDuration, tagFileList, TagEventList, TagTimerID, TagTimerValue, tagAID,
	TagBearer, TagDataLength, tagChannelStatus, tagBufferSize, tagTransport, tagAddress, tagMacrocells,
	tagIPAddresses, TagLocationAsked, tagShapes,
}

// Sensitive marks the bytes of a command, a response or an envelope that a trace must hide.
func Sensitive(message []byte) []bool {
	// Parsed values point into the copy. Flipping the secret ones shows where they are in the message.
	flipped := slices.Clone(message)
	body := flipped
	// A command or an envelope is wrapped in a tag from D0 to DF (9.1, 9.2). A response is not.
	wrapped := len(body) > 0 && body[0] >= 0xD0 && body[0] <= 0xDF
	if wrapped {
		body, _ = tlv.Unwrap(tlv.Tag(body[0]), body)
	}
	objects, err := parseObjects(body)
	for _, o := range objects {
		if !slices.Contains(publicTags, o.Tag&^comprehensionRequired) {
			for i := range o.Value {
				o.Value[i] ^= 0xFF
			}
		}
	}
	unreadable := err != nil || len(objects) == 0
	hidden := make([]bool, len(message))
	for i := range hidden {
		hidden[i] = unreadable || flipped[i] != message[i]
	}
	return hidden
}
