package emulator

import (
	"cmp"
	"fmt"

	"hpsimfs/codec"
	"hpsimfs/codec/aka"
	"hpsimfs/codec/apdu"
)

// freshness is an application's sequence numbers, and where it keeps them.
type freshness struct {
	codec.Freshness

	file *file // the maker's SQN file, or nil if the application holds them itself
}

// freshness returns an application's sequence numbers as they are now.
func (c *Card) freshness(app *application) (freshness, error) {
	var f *file
	layout := makers[app.KeyFiles].SQNs
	if layout != nil {
		f = c.files[codec.ADF(app.AID).Child(layout.FID)]
	}
	if f == nil || !f.WasRead(0) {
		return freshness{Freshness: codec.Freshness{SEQ: app.SEQ, AcceptAny: app.AcceptAnySQN, MaxJump: app.MaxSEQJump}}, nil
	}
	state, err := layout.Read(f.Data)
	if err != nil {
		return freshness{}, fmt.Errorf("the emulator needs %s to have %w", f.Path, err)
	}
	state.MaxJump = cmp.Or(app.MaxSEQJump, state.MaxJump)
	return freshness{state, f}, nil
}

// splitSQN returns an SQN's SEQ, and the IND that chooses its slot (TS 33.102 C.1.1).
func splitSQN(sqn aka.SQN) (seq uint64, ind int) {
	return uint64(sqn >> indBits), int(sqn % (1 << indBits))
}

func (f *freshness) accepts(sqn aka.SQN) bool {
	seq, ind := splitSQN(sqn)
	seqMS, _ := splitSQN(f.sqnMS())
	tooFar := f.MaxJump != 0 && seq > seqMS && seq-seqMS > f.MaxJump // C.2.1
	tooOld := f.MaxAge != 0 && seq < seqMS && seqMS-seq >= f.MaxAge  // C.2.2
	fresh := seq > f.SEQ[ind] && !tooFar && !tooOld
	return fresh || f.SkipOnce
}

// sqnMS returns the highest sequence number ever accepted.
func (f *freshness) sqnMS() (highest aka.SQN) {
	for ind, seq := range f.SEQ {
		if seq > 0 {
			highest = max(highest, aka.SQN(seq<<indBits|uint64(ind)))
		}
	}
	return highest
}

// storeSQN records an SQN as used, in the SQN file if there is one.
func (c *Card) storeSQN(ch *channel, sqnFile *file, sqn aka.SQN) apdu.SW {
	seq, ind := splitSQN(sqn)
	if sqnFile == nil {
		return change(c, &ch.app.SEQ[ind], seq)
	}
	edited := sqnFile.File
	edited.Data = makers[ch.app.KeyFiles].SQNs.Accept(edited.Data, sqn)
	return c.changeFile(ch, sqnFile, edited)
}
