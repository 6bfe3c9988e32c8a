package emulator

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"slices"

	"hpsimfs/codec"
	"hpsimfs/codec/aka"
	"hpsimfs/codec/apdu"
)

// freshness is what decides whether an SQN is fresh (TS 33.102 C.2).
type freshness struct {
	seq       [1 << indBits]uint64 // the highest accepted, for each IND
	acceptAny bool                 // and store nothing
	skipOnce  bool
	maxJump   uint64 // in steps of SEQ, or 0 for no limit
	maxAge    uint64 // likewise

	file *file // the SQN file that holds all this, or nil if the application does
}

// A sysmoISIM's SQN file has two bytes of flags, and then numbers as long as an SQN.
const (
	fidSQN apdu.FID = 0xAF30

	sqnSize      = 6
	offsetJump   = 2
	offsetAge    = offsetJump + sqnSize
	offsetSlots  = offsetAge + sqnSize
	sqnFileSize  = offsetSlots + sqnSize<<indBits
	flagsINDBits = 0x0F
	flagCheck    = 0x10
	flagAge      = 0x20
	flagJump     = 0x40
	flagSkipOnce = 0x80

	// standardTokens is the second byte when AUTN and AUTS are concealed, and MAC-S is over AMF 0000.
	standardTokens = 0x03
)

// freshness returns an application's state as it is now.
func (c *Card) freshness(app *application) (freshness, error) {
	f := c.files[codec.ADF(app.AID).Child(fidSQN)]
	inFile := f != nil && f.WasRead(0) && app.KeyFiles == keyFilesOf(codec.Sysmoisim)
	if !inFile {
		return freshness{seq: app.SEQ, acceptAny: app.AcceptAnySQN, maxJump: app.MaxSEQJump}, nil
	}
	b := f.Data
	standard := len(b) == sqnFileSize && b[0]&flagsINDBits == indBits && b[1] == standardTokens
	if !standard {
		return freshness{}, fmt.Errorf("the emulator needs %s to have an IND of %d bits, and 03 as its second byte", f.Path, indBits)
	}
	state := freshness{file: f, acceptAny: b[0]&flagCheck == 0, skipOnce: b[0]&flagSkipOnce != 0}
	if b[0]&flagJump != 0 {
		state.maxJump = seqAt(b, offsetJump)
	}
	if b[0]&flagAge != 0 {
		state.maxAge = seqAt(b, offsetAge)
	}
	state.maxJump = cmp.Or(app.MaxSEQJump, state.maxJump)
	for ind := range state.seq {
		state.seq[ind] = seqAt(b, offsetSlots+sqnSize*ind)
	}
	return state, nil
}

func seqAt(b []byte, offset int) uint64 {
	sqn := binary.BigEndian.Uint64(slices.Concat([]byte{0, 0}, b[offset:offset+sqnSize]))
	return sqn >> indBits
}

// splitSQN returns an SQN's SEQ, and the IND that chooses its slot (TS 33.102 C.1.1).
func splitSQN(sqn aka.SQN) (seq uint64, ind int) {
	return uint64(sqn >> indBits), int(sqn % (1 << indBits))
}

func (f *freshness) accepts(sqn aka.SQN) bool {
	seq, ind := splitSQN(sqn)
	seqMS, _ := splitSQN(f.sqnMS())
	tooFar := f.maxJump != 0 && seq > seqMS && seq-seqMS > f.maxJump // C.2.1
	tooOld := f.maxAge != 0 && seq < seqMS && seqMS-seq >= f.maxAge  // C.2.2
	fresh := seq > f.seq[ind] && !tooFar && !tooOld
	return fresh || f.skipOnce
}

// sqnMS returns the highest sequence number ever accepted.
func (f *freshness) sqnMS() (highest aka.SQN) {
	for ind, seq := range f.seq {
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
	edited.Data = slices.Clone(edited.Data)
	edited.Data[0] &^= flagSkipOnce
	number := binary.BigEndian.AppendUint64(nil, uint64(sqn))
	copy(edited.Data[offsetSlots+sqnSize*ind:], number[len(number)-sqnSize:])
	return c.changeFile(ch, sqnFile, edited)
}
