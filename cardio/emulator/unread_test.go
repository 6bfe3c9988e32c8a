package emulator

import (
	"bytes"
	"os"
	"slices"
	"testing"

	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
	"hpsimfs/codec/text"
)

func savedFile(path string, fid apdu.FID) File {
	files := must(ParseSnapshot(must(os.ReadFile(path)))).Files
	return files[slices.IndexFunc(files, func(f File) bool { return f.Path.FID() == fid })]
}

// The sample is the demo card, whose EF_IMSI and second record of EF_DIR were not read.
func TestVersion2OpensWholeAndAWriteClearsAMark(t *testing.T) {
	sample := must(os.ReadFile("testdata/v2.json"))
	path := writeTemp(t, sample)
	c := must(Open(path))
	defer c.Close()
	if !bytes.Equal(c.image.bytes(), sample) {
		t.Error("the file would be saved differently")
	}
	if dir := savedFile(path, codec.FIDDir); !dir.WasRead(1) || dir.WasRead(2) || savedFile(path, codec.FIDIMSI).WasRead(0) {
		t.Error("the marks are not those of the sample")
	}
	blank := text.Hex(codec.Blank(dirRecordLength)).String()
	play(t, c, verifyADM+`
		00b201f430 > 61.* 9000
		00b202f430 > 6982
		00a2010430 `+blank+` > 6282
		00dc02f430 `+blank+` > 9000
		00b202f430 > `+blank+` 9000
		`+selectHPSIM+`
		00b0870009 > 6982
		00d6870009 080910101032547698 > 9000
		00b0870009 > 080910101032547698 9000`)
	if !savedFile(path, codec.FIDDir).WasRead(2) || !savedFile(path, codec.FIDIMSI).WasRead(0) {
		t.Error("a mark has outlived a write")
	}
}

func TestVersion1NeverClaimsThatAllWasRead(t *testing.T) {
	path := writeTemp(t, must(os.ReadFile("testdata/v1.json")))
	c := must(Open(path))
	defer c.Close()
	play(t, c, verifyADM+selectHPSIM+"00d6830301 03 > 9000")
	if s := must(ParseSnapshot(must(os.ReadFile(path)))); !s.Unmarked || savedFile(path, codec.FIDAD).Data[3] != 3 {
		t.Error("after a write, the file is no longer of version 1, or lacks the write")
	}
	if keys, _, err := ReadKeys(path); err != nil || !bytes.Equal(keys.K, Demo().Keys.K) {
		t.Errorf("the keys are lost: %v", err)
	}
}

func TestMarksMoveWithTheRecordsOfACyclicFile(t *testing.T) {
	path := codec.MF.Child(0x2F10)
	fcp := apdu.FCP{Structure: apdu.Cyclic, FID: path.FID(), RecordLength: 1, Records: 3, ARR: codec.FIDMFARR, ARRRecord: ruleOpen}
	c := newCard(t, func(s *Settings) {
		s.Files = append(must(s.layout()), File{Path: path, FCP: fcp.Bytes(), Records: []text.Hex{{0xFF}, {2}, {0xFF}}, UnreadRecords: []int{1, 3}})
	})
	play(t, c, verifyADM+`
		00a4000c022f10 > 9000
		00b2010401 > ff 9000
		00dc000301 07 > 9000`)
	if got := c.files[path].UnreadRecords; !slices.Equal(got, []int{2}) {
		t.Errorf("the unread records are %v", got)
	}
}
