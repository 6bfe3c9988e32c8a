package selection

import (
	"encoding/hex"
	"testing"

	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

var (
	adf  = codec.ADF([]byte{0xA0, 0, 0, 0, 0x87})
	imsi = adf.Child(codec.FIDIMSI)
	ad   = adf.Child(codec.FIDAD)
)

func TestTheSELECTsThatReachAFile(t *testing.T) {
	for want, cmd := range map[string]apdu.Command{
		"00a40004023f0000":       File(codec.MF, true),
		"00a4000c027fff":         File(adf, false),
		"00a4080c047fff6f07":     File(imsi, false),
		"00a4040505a00000008700": Application(adf, Last),
		"00a4044c05a000000087":   Termination(adf.AID()),
	} {
		if got := hex.EncodeToString(cmd.Bytes()); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestASecondChannelIsAskedForOnce(t *testing.T) {
	for answer, opens := range map[string]bool{"\x02": true, "": false, "\x00": false, "\x14": false, "\x01\x01": false} {
		s := New(false)
		_, dueBefore := s.Open()
		s.Opened(true, []byte(answer))
		_, dueAfter := s.Open()
		if !dueBefore || dueAfter || s.Aside().IsBasic() == opens {
			t.Errorf("%x: due %v and then %v, on the basic channel %v", answer, dueBefore, dueAfter, s.Aside().IsBasic())
		}
		s.Closed()
		if _, due := s.Open(); due != opens {
			t.Errorf("%x: once the channel has closed, due is %v", answer, due)
		}
	}
}

func TestOnlyAMissInTheCurrentDFLeavesItCurrent(t *testing.T) {
	for missed, stays := range map[codec.Path]bool{ad: true, adf.Child(0x5F3A).Child(0x4F30): false} {
		var ch Channel
		ch.Entered(adf)
		ch.Reached(imsi, false)
		if !ch.IsAt(imsi) || !ch.IsAt(adf) {
			t.Fatal("the file that was reached is not current")
		}
		ch.Missed(missed)
		if ch.IsAt(imsi) || ch.IsBeside(imsi) != stays || !ch.IsIn(adf) {
			t.Errorf("after a miss of %s: %+v", missed, ch)
		}
	}
}

func TestOnlyAFileOfTheApplicationRaisesOrEndsTheDoubt(t *testing.T) {
	var ch Channel
	dir := codec.MF.Child(codec.FIDDir)
	for i, step := range []struct {
		do      func()
		inDoubt bool
	}{
		{func() { ch.Missed(dir) }, false},
		{func() { ch.Missed(ad) }, true},
		{func() { ch.Reached(dir, false) }, true},
		{ch.ForgetAll, true},
		{func() { ch.Reached(imsi, false) }, false},
	} {
		if step.do(); ch.InDoubt() != step.inDoubt {
			t.Errorf("step %d: in doubt is %v", i, ch.InDoubt())
		}
	}
}
