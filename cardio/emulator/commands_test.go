package emulator

import (
	"bytes"
	"testing"

	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
	"hpsimfs/codec/text"
	"hpsimfs/codec/tlv"
)

const (
	selectUSIM = "00a4040c07a0000000871002 > 9000\n"
	openToAll  = "ab05 80011b 9000"
)

func usimWithDF(s *Settings) {
	s.Applications = []codec.Kind{codec.USIM}
	s.HMS = []string{"hms.example"}
}

func template(objects string) []byte { return tlv.Encode(0x62, unhex(objects)) }

// adding adds files to those of a new card.
func adding(files ...File) func(*Settings) {
	return func(s *Settings) { s.Files = append(must(s.layout()), files...) }
}

// 11.1.1.4.6.8 and 11.1.19.
func TestTerminalCapability(t *testing.T) {
	play(t, newCard(t, nil), `
		80f2000025 > 6223 82027821 83023f00 a506 800171 870101 8a0105 .* 9000
		80aa000007 a905 8003 043cff > 9000
		80aa00000d a90b 8100 820101 8301ff c10100 > 9000
		80aa000002 a900 > 9000
		80aa000006 a904 8002 043c > 6a80
		80aa000004 a902 8003 > 6a80
		80aa000005 8003 043cff > 6a80
		80aa000000 > 6700
		80aa010002 a900 > 6a86
		00aa000002 a900 > 6e00`)
}

// 11.1.18.
func TestGetChallenge(t *testing.T) {
	c := newCard(t, nil)
	play(t, c, `
		0084000008 > .{16} 9000
		0084000000 > .{512} 9000
		00840000 > 6700
		008400000100 > 6700
		0084000108 > 6a86
		8084000008 > 6e00`)
	first := c.Transmit(unhex("0084000010"))
	if bytes.Equal(first, c.Transmit(unhex("0084000010"))) {
		t.Errorf("%x came twice", first)
	}
}

// counter is a cyclic EF of three records, with SFI 10.
func counter(rules string) File {
	return File{
		Path:    codec.MF.Child(0x2F10),
		FCP:     template("8205 4621000303 83022f10 8a0105" + rules + "80020009"),
		Records: []text.Hex{{0, 0, 0xFF}, {0, 0, 2}, {0, 0, 1}},
	}
}

// 11.1.8.
func TestIncrease(t *testing.T) {
	const increaseByADM = "ab10 800101 9000 840132 a406 83010a 950108"
	play(t, newCard(t, adding(counter(increaseByADM))), `
		8032000001 01 > 6986
		8032900001 01 > 6982
		`+verifyADM+`
		8032000003 000001 > 6106
		00c0000006 > 000100 000001 9000
		00b2000403 > 000100 9000 # the pointer is at the new record
		00b2020403 > 0000ff 9000
		00b2030403 > 000002 9000
		8032900003 ffff00 > 9850
		00b2010403 > 000100 9000
		8032900004 00fffeff > 6107
		00c0000007 > ffffff 00fffeff 9000
		8032000001 01 > 9850
		8032000000 > 6700
		8032100001 01 > 6a86
		8032800001 01 > 6a86
		8032000101 01 > 6a86
		0032000001 01 > 6e00
		80329e0001 01 > 6981`)
	play(t, newCard(t, adding(counter(openToAll))), "8032900001 01 > 6982 # the right to update is not enough")
}

// 8.4.3.
func TestAnSFIResetsTheRecordPointer(t *testing.T) {
	play(t, newCard(t, adding(counter(openToAll))), `
		00b2008203 > 0000ff 9000
		00b2008203 > 0000ff 9000
		00b2000203 > 000002 9000
		00b2008403 > 6a83
		00b2000203 > 0000ff 9000
		00a2008401 00 > 6a83
		00b201fc03 > 6a86 # no SFI is 31`)
}

// 11.3. The FCP is that of an empty file.
func TestBERTLVFiles(t *testing.T) {
	objects := File{
		Path: codec.MF.Child(0x2F10), Unread: true,
		FCP: template("82027921 83022f10 8a0105 ab10 800101 9000 800102 a406 83010a 950108 80020000"),
	}
	play(t, newCard(t, adding(objects)), `
		80cb008001 5c > 6986
		80cb008201 5c > 6981
		80cb009001 5c > 6102
		00c0000002 > 5c00 9000
		00b0000001 > 6981
		80cb008001 80 > 6a88
		80cb008003 bf8100 > 6a88
		80cb008001 4f > 6a80
		80cb008002 9f1e > 6a80
		80cb008002 8000 > 6a80
		80cb008000 > 6700
		80cb000000 > 6a86
		80db008001 80 > 6982
		`+verifyADM+`
		80db008002 9f1f > 9000 # deleting what is not there is no error
		80db008003 800100 > 6a84
		80db008001 5c > 6a80`)
	play(t, newCard(t, func(s *Settings) {
		adding(objects)(s)
		s.RefuseUnread = true
	}), "80cb009001 5c > 6982")
}

// Table 8.1: the DFs of the MF are not beside an ADF.
func TestSelectionByFID(t *testing.T) {
	telecom := File{Path: codec.MF.Child(0x7F10), FCP: apdu.FCP{Structure: apdu.DF, FID: 0x7F10}.Bytes()}
	c := newCard(t, func(s *Settings) {
		usimWithDF(s)
		adding(telecom)(s)
	})
	play(t, c, selectUSIM+`
		00a4000c027f10 > 6a82
		00a4000c025f60 > 9000
		00a4000c025f60 > 9000
		00a4000c026f07 > 6a82
		00a4000c020000 > 6a82
		00a4000c023f00 > 9000
		00a4000c027f10 > 9000
		00a4000c022f00 > 6a82
		00a4000c027fff > 9000`)
}

// Table 11.7b and 11.1.14.1.
func TestLifeCycle(t *testing.T) {
	terminated := File{
		Path: codec.MF.Child(0x2F10), Deactivated: true, Data: []byte{1},
		FCP: template("82024121 83022f10 a503c00140 8a010c" + openToAll + "80020001"),
	}
	play(t, newCard(t, adding(terminated)), verifyADM+`
		00a4000c022f10 > 6285
		00b0000001 > 6984
		0044000000 > 6985
		00a4000c022f10 > 6285
		0004000002 2f05 > 9000
		0004000002 2f05 > 6283
		0044000000 > 9000
		0044000000 > 9000`)
}

// 8.7 and 8.8.
func TestFilesThatAreNotShareable(t *testing.T) {
	ef := File{Path: codec.MF.Child(0x2F10), Data: []byte{1}, FCP: template("82020121 83022f10 8a0105" + openToAll + "80020001")}
	df := File{Path: codec.MF.Child(0x7F10), FCP: template("82023821 83027f10 8a0105" + openToAll)}
	play(t, newCard(t, adding(ef, df)), `
		0070000001 > 01 9000
		01b0900001 > 01 9000
		01a4000c022f10 > 9000
		00a4000c022f10 > 6985
		00b0900001 > 6985
		0004000002 2f10 > 6985
		01a4000c027f10 > 9000
		00b0900001 > 01 9000
		00a4000c027f10 > 6985
		0170000001 > 6985
		0070800100 > 9000
		00a4000c027f10 > 9000`)
}
