package cli

import (
	"encoding/binary"
	"fmt"
	"io"
	"slices"
	"time"

	"hpsimfs/cardio"
)

// textTracer returns a tracer that writes two lines for each APDU. Both tracers
// ignore a failed write: a full disk is no reason to fail the card's command.
func textTracer(w io.Writer) func(cardio.Exchange) {
	return func(e cardio.Exchange) {
		now := time.Now().Format("15:04:05.000")
		_, _ = fmt.Fprintf(w, "%s > %s  # %s\n%[1]s < %[4]s  # %[5]s\n", now, e.Command, e.Request, e.Response, e.Outcome)
	}
}

const (
	pcapMagic    = 0xA1B2C3D4
	pcapVersion  = 2<<16 | 4 // 2.4
	snapLength   = 1 << 17
	linkTypeIPv4 = 228
	gsmtapPort   = 4729
	gsmtapSIM    = 4
)

// PCAPTracer writes the header of a capture for Wireshark, and returns a tracer that adds a GSMTAP packet for each APDU.
func PCAPTracer(w io.Writer) func(cardio.Exchange) {
	_ = binary.Write(w, binary.BigEndian, []uint32{pcapMagic, pcapVersion, 0, 0, snapLength, linkTypeIPv4})
	return func(e cardio.Exchange) {
		if len(e.Response.Bytes) < 2 {
			return // GSMTAP has no form for a command without a status word
		}
		packet := datagram(asT0(e))
		now := time.Now()
		size := uint32(len(packet))
		record, _ := binary.Append(nil, binary.BigEndian, []uint32{uint32(now.Unix()), uint32(now.Nanosecond() / 1000), size, size})
		_, _ = w.Write(append(record, packet...))
	}
}

// asT0 joins command and response as the T=0 line carries them, which is what GSMTAP holds.
func asT0(e cardio.Exchange) []byte {
	const header = 5
	command := slices.Clone(e.Command.Bytes)
	response := e.Response.Bytes
	switch {
	case len(command) < header:
		command = append(command, 0)
	case len(command) > header:
		command = command[:header+int(command[4])] // T=1 adds Le
	case len(response) > 2:
		command[4] = byte(len(response) - 2) // T=1 takes an Le of 00 for any length
	}
	return append(command, response...)
}

// datagram wraps an APDU in GSMTAP version 2, UDP and IPv4, from loopback to loopback.
func datagram(apdu []byte) []byte {
	const (
		gsmtapVersion = 2
		gsmtapWords   = 4      // the length of the header, in words of 4 bytes
		ipVersion     = 0x4500 // IPv4, with a header of 5 words
		timeToLive    = 64
		udp           = 17
		loopback      = 0x7F00 // the first half of 127.0.0.1
		ipHeader      = 20
		udpHeader     = 8
		checksumWord  = 5
	)
	gsmtap := append([]byte{gsmtapVersion, gsmtapWords, gsmtapSIM, 15: 0}, apdu...)
	length := uint16(udpHeader + len(gsmtap))
	words := []uint16{ipVersion, ipHeader + length, 0, 0, timeToLive<<8 | udp, 0, loopback, 1, loopback, 1}
	sum := 0
	for _, word := range words {
		sum += int(word)
	}
	words[checksumWord] = ^uint16(sum + sum>>16) // the ones' complement sum (RFC 791 3.1)
	headers, _ := binary.Append(nil, binary.BigEndian, append(words, gsmtapPort, gsmtapPort, length, 0))
	return append(headers, gsmtap...)
}
