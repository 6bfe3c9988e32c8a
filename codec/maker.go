package codec

import (
	"fmt"
	"slices"

	"hpsimfs/codec/aka"
	"hpsimfs/codec/apdu"
)

// Maker is all that is known of a family of cards. Each has one source file, such as maker_sysmousim.go.
//
// The identifiers of a maker's files may mean anything on another card, so
// the rows hold only for a card that has the marker. None of them is Traceable.
type Maker struct {
	Name   string
	Marker Path // a DF that tells the family from others
	Models []Model
	// Challenged are the files that a challenge changes, in each application.
	Challenged []apdu.FID
	Keys       KeyLayout
	SQNs       *SQNLayout // nil if it is not known

	files map[string][]File // with keys as in the catalogue
}

// Model is one type of card in a family.
type Model struct {
	Name string
	ATRs []string // in lower-case hex, after a cold reset
	// CannotConceal says that the card cannot make a SUCI itself, whatever service 125 of its EF_UST says.
	CannotConceal bool
}

// KeyLayout is how a maker's cards keep their keys, of which no standard says anything.
// It is empty for a maker whose layout is not known.
type KeyLayout struct {
	// HoldsK reports whether a file is one that Read takes K from.
	HoldsK func(Path) bool
	// Read returns the keys that an application authenticates with.
	Read func(adf Path, card ReadFile) (aka.Keys, error)
	// Write returns the files that give some applications new keys, in the order of their writing.
	// A model that is none of the maker's stands for any of them.
	Write func(model string, keys aka.Keys, adfs []Path, card ReadFile) ([]KeyFile, error)
	// Stray, unless nil, names a key that no challenge proves, such as that for GSM, if it is readable and differs from the K given.
	Stray func(keys aka.Keys, card ReadFile) string
	// New, unless nil, returns the key file of a new card for the MF or an ADF.
	New func(root Path, keys aka.Keys) (Path, []byte, error)
}

// SQNLayout is how a maker's cards keep their sequence numbers, in a file of each application.
type SQNLayout struct {
	FID apdu.FID
	// Read refuses a content that Freshness cannot describe. Its error names what that must have.
	Read func(content []byte) (Freshness, error)
	// Accept returns what a content that Read takes becomes when the card accepts an SQN.
	Accept func(content []byte, sqn aka.SQN) []byte
}

// Freshness is what decides whether an SQN is fresh (TS 33.102 C.2), on a card with an IND of 5 bits (C.3.2).
type Freshness struct {
	SEQ       [1 << indBits]uint64 // the highest accepted, for each IND
	AcceptAny bool                 // and store nothing
	SkipOnce  bool
	MaxJump   uint64 // in steps of SEQ, or 0 for no limit
	MaxAge    uint64 // likewise
}

const indBits = 5

// ReadFile returns the content of a card's transparent file.
type ReadFile func(Path) ([]byte, error)

// sized is ReadFile for a key file, which must have one of some sizes.
func (card ReadFile) sized(p Path, sizes ...int) ([]byte, error) {
	content, err := card(p)
	if err == nil && !slices.Contains(sizes, len(content)) {
		return nil, fmt.Errorf("%s has %d bytes, and so is no key file", p, len(content))
	}
	return content, err
}

// KeyFile is a file that takes a key, or a part of one.
type KeyFile struct {
	Path  Path
	Sizes []int // a file of another size is not the one meant
	// Edit returns the new content. It is given the decoder of the file's row, which may be nil.
	Edit     func(content []byte, decoder Codec) ([]byte, error)
	Optional bool   // a card may lack the file
	Skipped  string // if not empty, why the file is left as it is
}

var makers []Maker

func register(m Maker) Maker {
	makers = append(makers, m)
	return m
}

// Makers returns the families that are known.
func Makers() []Maker { return slices.Clone(makers) }

// Catalogue returns the files that the maker adds to those of the standards in a DF.
func (m Maker) Catalogue(df Path) []File {
	// An application of no known kind borrows the HPSIM's rows, but has no key files that we know.
	if df.inApplication() && KindOf(df.AID()) == "" {
		return nil
	}
	return m.files[catalogueKey(df)]
}

// secretEF returns the row of a maker's EF that holds keys, PINs, or the parameters and counters that go with them.
func secretEF(name string, fid apdu.FID) File {
	return File{Name: "EF_" + name, FID: fid, Secret: true}
}

// withOperatorKey completes keys with an OPc, or with an OP.
func withOperatorKey(keys aka.Keys, value []byte, isOPc bool) (aka.Keys, error) {
	if !isOPc {
		return keys.WithOP(value)
	}
	keys.OPc = value
	return keys, nil
}
