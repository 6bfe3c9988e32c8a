package emulator

import (
	"testing"
	"time"
)

func withT1(s *Settings) { s.ATR = unhex("3b800181") }

func TestT0(t *testing.T) {
	play(t, newCard(t, nil), `
		00a40004022fe2 > 6119
		00c0000020 > 6c19
		00c0000004 > 62178202 6115
		00c0000015 > 4121 83022fe2 8a0105 8b032f0604 8002000a 880110 9000
		00b0000000 > 6c0a
		00b0000802 > 10f2 9000
		00b0000a01 > 6b00
		80f2000000 > 6c25
		80f2000c00 > 9000`)
}

// 7.3.1.1.5.1, rule 3.
func TestT0GivesLeBytesOfALongerResponse(t *testing.T) {
	play(t, newCard(t, nil), `
		80f2000002 > 6223 6123
		00c0000023 > 82027821 .* 9000
		00b200f202 > 61.. 612e
		00c000002e > 4f10 .* 9000
		00b2000430 > 61..4f10 .* 9000`)
}

// Without data, SELECT is of case 2. The header is sent twice, and must go up only once.
func TestT0SelectsTheParentOnce(t *testing.T) {
	play(t, newCard(t, usimWithDF), selectUSIM+`
		00a4000c025f60 > 9000
		00a4030400 > 6c2b
		00a403042b > 6229 82027821 8410a0000000871002 .* 9000`)
}

// 12.1.1.1.
func TestGetResponseOutOfSequence(t *testing.T) {
	play(t, newCard(t, nil), `
		00c0000001 > 6f00
		0070000001 > 01 9000
		00a40004022fe2 > 6119
		81f2000c00 > 9000
		00c0000019 > 6f00
		00a40004022fe2 > 6119
		01c0000019 > 6f00
		00c0000019 > 6f00
		00a40004022fe2 > 6119
		a0a4000c023f00 > 6e00
		00c0000019 > 6f00`)
}

// 6Cxx and 61xx belong to T=0 (7.3.1.1.5.0), and no response is longer than Le (10.1.6).
func TestT1(t *testing.T) {
	play(t, newCard(t, withT1), selectHPSIM+`
		00b0870000 > 080910101032547698 9000
		00b0870009 > 080910101032547698 9000
		00b087000a > 080910101032547698 6282
		00b08700 > 6700
		`+set1+`00 > `+set1Answer+` 9000
		00a40804022fe2 > 9000
		00a40804022fe2 04 > 62178202 9000
		00a40804022fe2 ff > 6217 .{46} 9000
		80f20000 > 9000
		80f2000002 > 6223 9000
		80f20000ff > 6223 .{70} 9000
		00b200f22f > 6700
		00b2000231 > 61..4f10 .{88} 6282
		00b2000200 > (ff){48} 9000
		00a2013403 830101 > 9000 # 11.1.7.1
		00a2013403 830101 01 > 02 9000
		00a2013403 830101 00 > 0203 9000
		00700000 > 6700
		0070000002 > 01 9000`)
}

func TestT1KeepsAProactiveCommandThatLeWouldCut(t *testing.T) {
	c := newCard(t, func(s *Settings) {
		withT1(s)
		s.LocationInterval = time.Minute
	})
	play(t, c, selectHPSIM+`
		80f2010c > 9000
		8010000020 0100000000000003 0000000000000000 0000000000000000 0000000000000002 > 910b
		801200000a > 6700
		801200000c > d009 .{18} 9000`)
}
