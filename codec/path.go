package codec

import (
	"bytes"
	"encoding/hex"
	"errors"
	"strings"

	"hpsimfs/codec/apdu"
)

// Path locates a file: identifiers below the MF, or below an application's ADF.
// The zero Path is the MF. Paths can be compared, and used as map keys.
type Path struct{ aid, fids string }

// MaxDepth is the most identifiers that a path holds.
const MaxDepth = 8

// fidSize is the number of bytes that each identifier takes in a Path.
const fidSize = 2

// MF is the path of the master file.
var MF Path

// ADF returns the path of the application with the AID.
func ADF(aid []byte) Path { return Path{aid: string(aid)} }

// Child returns the path of a file in the DF p.
func (p Path) Child(fid apdu.FID) Path { return Path{p.aid, p.fids + string(fid.Bytes())} }

// Parent returns the DF that holds p. The parent of an ADF, and of the MF, is the MF.
func (p Path) Parent() Path {
	if p.Depth() == 0 {
		return MF
	}
	return Path{p.aid, p.fids[:len(p.fids)-fidSize]}
}

// Root returns the ADF that p is in, or else the MF.
func (p Path) Root() Path { return Path{aid: p.aid} }

// AID returns the application that p is in, or nothing.
func (p Path) AID() []byte { return []byte(p.aid) }

func (p Path) inApplication() bool { return p.aid != "" }

// IsADF reports whether p is an application's ADF itself.
func (p Path) IsADF() bool { return p.inApplication() && p.Depth() == 0 }

// Depth returns the number of identifiers below the root.
func (p Path) Depth() int { return len(p.fids) / fidSize }

// Within reports whether p is df or a file below it. Applications are not within the MF.
func (p Path) Within(df Path) bool { return p.aid == df.aid && strings.HasPrefix(p.fids, df.fids) }

// FID returns the last identifier.
func (p Path) FID() apdu.FID {
	switch {
	case p.Depth() > 0:
		last := p.fids[len(p.fids)-fidSize:]
		return apdu.FID(last[0])<<8 | apdu.FID(last[1])
	case p.inApplication():
		return apdu.CurrentADF
	default:
		return apdu.MF
	}
}

// FromMF returns the data of a SELECT by path (TS 102 221 8.4.2), given that
// the path's application is the current one.
func (p Path) FromMF() []byte {
	if !p.inApplication() {
		return []byte(p.fids)
	}
	return append(apdu.CurrentADF.Bytes(), p.fids...)
}

// MarshalText returns 3f00 or the AID, and then each identifier after a slash.
func (p Path) MarshalText() ([]byte, error) {
	if p.Depth() > 0 {
		parent, err := p.Parent().MarshalText()
		return append(parent, "/"+p.FID().String()...), err
	}
	if p.inApplication() {
		return hex.AppendEncode(nil, p.AID()), nil
	}
	return []byte(apdu.MF.String()), nil
}

// UnmarshalText reads what MarshalText writes.
func (p *Path) UnmarshalText(b []byte) error {
	bad := errors.New("a path must be 3f00 or an AID, then up to 8 identifiers such as /6f07")
	var path Path
	for i, part := range strings.SplitN(string(b), "/", MaxDepth+1) {
		id, err := hex.DecodeString(part)
		switch {
		case err != nil:
			return bad
		case i == 0 && bytes.Equal(id, apdu.MF.Bytes()):
			path = MF
		case i == 0 && IsAID(id):
			path.aid = string(id)
		case i > 0 && len(id) == fidSize:
			path.fids += string(id)
		default:
			return bad
		}
	}
	*p = path
	return nil
}

// String returns the path as the mounted tree names it, such as MF/ADF_HPSIM/EF_IMSI.
// Without a card it knows only the names of the standards.
func (p Path) String() string {
	row := Describe(p)
	return Name{Path: p, Row: row, IsDF: row.SeemsDF()}.spell(Name.Parent)
}

// SeemsDF tells a DF from an EF without a card: by its name, or else by the first digit of its identifier (TS 102 221 8.6).
func (f File) SeemsDF() bool {
	firstDigit := f.FID >> 12
	return strings.HasPrefix(f.Name, "DF_") || f.Name == "" && (firstDigit == 0x5 || firstDigit == 0x7)
}

// NameByFID returns the name under which any file opens, such as EF_6F10.
func NameByFID(fid apdu.FID, isDF bool) string {
	if isDF {
		return "DF_" + strings.ToUpper(fid.String())
	}
	return "EF_" + strings.ToUpper(fid.String())
}

// ARRPaths lists where the EF_ARR that a file refers to may be, nearest first
// (TS 102 221 9.2.7). Some cards keep a DF's rules inside the DF, so the DF itself comes last.
func (p Path) ARRPaths(fcp apdu.FCP) []Path {
	var paths []Path
	for df := p; df != MF; {
		df = df.Parent()
		paths = append(paths, df.Child(fcp.ARR))
	}
	if fcp.Structure == apdu.DF {
		paths = append(paths, p.Child(fcp.ARR))
	}
	return paths
}

// Follow returns the path that a run of identifiers leads to from p. A first
// identifier of 7FFF stands for the application currentAID, if there is one.
func (p Path) Follow(fids, currentAID []byte) Path {
	rest, fromCurrentADF := bytes.CutPrefix(fids, apdu.CurrentADF.Bytes())
	if fromCurrentADF && len(currentAID) > 0 {
		p = ADF(currentAID)
		fids = rest
	}
	whole := len(fids) - len(fids)%fidSize // half an identifier at the end is dropped
	return Path{p.aid, p.fids + string(fids[:whole])}
}
