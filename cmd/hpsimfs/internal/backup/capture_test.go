package backup

import (
	"bytes"
	"strings"
	"testing"

	"hpsimfs/cardio"
	"hpsimfs/cardio/emulator"
	"hpsimfs/cardio/tree"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

// refusing is a card that answers every SELECT of one file with a status word.
type refusing struct {
	cardio.Chip

	fid apdu.FID
	sw  string
}

func (r refusing) Transmit(command []byte) []byte {
	if len(command) > 5 && apdu.Instruction(command[1]) == apdu.Select && bytes.Contains(command[5:], r.fid.Bytes()) {
		return []byte(r.sw)
	}
	return r.Chip.Transmit(command)
}

func TestAFileThatCannotBeSelected(t *testing.T) {
	for _, sw := range []string{"\x69\x85", "\x69\x82", "\x6F\x00", "\x65\x81"} {
		chip, err := emulator.New(emulator.Demo())
		if err != nil {
			t.Fatal(err)
		}
		session, err := cardio.Open(t.Context(), cardio.Direct(refusing{chip, codec.FIDIMSI, sw}), cardio.Options{})
		if err != nil {
			t.Fatal(err)
		}
		card, err := Read(t.Context(), tree.NewView(session, tree.Options{ReadAhead: true}), nil, Card{})
		session.Close()
		failed := card.Where(func(f *File) bool { return f.Err != nil })
		if err != nil || len(failed) != 1 || !failed[0].Unselected || failed[0].Name.String() != "MF/ADF_HPSIM/EF_IMSI" {
			t.Fatalf("%x: %v, %v", sw, failed, err)
		}

		script, _ := card.Script()
		if got := contentsOf(string(script)); strings.Contains(got, "EF_IMSI") || !strings.Contains(got, "MF/ADF_HPSIM/EF_AD=00000002") {
			t.Errorf("%x: the script holds %s", sw, got)
		}
		again, _ := LoadSource(script)
		if unselected := again.Where(func(f *File) bool { return f.Unselected }); len(unselected) != 1 || unselected[0].Name.String() != "MF/ADF_HPSIM/EF_IMSI" {
			t.Errorf("%x: the script does not tell of the file: %v", sw, unselected)
		}
	}
}
