package codec

import "hpsimfs/codec/apdu"

// File is a row of the catalogue: a file that a standard, a maker or EF_PBR names.
type File struct {
	Name      string
	FID       apdu.FID
	SFI       byte  // where the terminal may count on it
	Codec     Codec // nil if the file is only shown raw
	Guarded   bool  // a wrong content can lock the user out
	Traceable bool  // the content is known to hold no key or password, so a trace may show it
	Secret    bool  // a maker's file that holds K, OPc, PINs, OTA keys or SQN state

	alias string // another spelling, which resolves but is not listed
}

// Identifiers of the files that the terminal itself needs.
const (
	FIDDir   apdu.FID = 0x2F00
	FIDPL    apdu.FID = 0x2F05
	FIDMFARR apdu.FID = 0x2F06
	FIDICCID apdu.FID = 0x2FE2
	FIDPBR   apdu.FID = 0x4F30
	FIDARR   apdu.FID = 0x6F06
	FIDIMSI  apdu.FID = 0x6F07
	FIDAD    apdu.FID = 0x6FAD
)

// catalogue gives the table of each DF. A key is MF or a Kind, and then the
// identifiers below it. The tables stand in a source file for each standard,
// such as catalogue_ts31102.go.
//
// A DF has no key if none of its files has a known identifier, as with DF_TV.
var catalogue = map[string][]File{
	"MF":             mfFiles,
	"MF/7f10":        telecomFiles,
	telecomPhonebook: phonebookFiles,
	"MF/7f10/5f3b":   multimediaFiles,
	"MF/7f10/5f3d":   mcsFiles,
	"MF/7f10/5f3e":   v2xFiles,
	"MF/7f10/5f50":   graphicsFiles,
	"MF/7f11":        cdFiles,
	"MF/7f20":        gsmFiles,
	"MF/7f25":        cdmaFiles,
	"MF/7fe0":        eireneFiles,
	"HPSIM":          hpsimFiles,
	"USIM":           usimFiles,
	usimPhonebook:    phonebookFiles,
	"USIM/5f3b":      gsmAccessFiles,
	"USIM/5f3c":      mexeFiles,
	"USIM/5f40":      wlanFiles,
	"USIM/5f50":      hnbFiles,
	"USIM/5f60":      hpusimFiles,
	"USIM/5f70":      solsaFiles,
	"USIM/5f90":      proseFiles,
	"USIM/5fa0":      acdcFiles,
	"USIM/5fc0":      fiveGSFiles,
	"USIM/5fd0":      saipFiles,
	"USIM/5fe0":      snpnFiles,
	"USIM/5ff0":      fiveGProseFiles,
	"USIM/5ff1":      fiveMBSFiles,
	"ISIM":           isimFiles,
}

// maskedEF returns the row of an EF whose content a trace must not show.
func maskedEF(name string, fid apdu.FID) File { return File{Name: "EF_" + name, FID: fid} }

// plainEF returns the row of an EF that is known to hold no key or password.
func plainEF(name string, fid apdu.FID) File {
	return File{Name: "EF_" + name, FID: fid, Traceable: true}
}

// df returns the row of a DF. The DF's own files need a key in the catalogue.
func df(name string, fid apdu.FID) File { return File{Name: "DF_" + name, FID: fid} }

// withSFI is only for an SFI that the standard makes mandatory.
func (f File) withSFI(sfi byte) File {
	f.SFI = sfi
	return f
}

func (f File) withCodec(c Codec) File {
	f.Codec = c
	return f
}

func (f File) withAlias(name string) File {
	f.alias = name
	return f
}

func (f File) guarded() File {
	f.Guarded = true
	return f
}

func (f File) isNamed(name string) bool {
	return name != "" && (name == f.Name || name == f.alias)
}

// arrFile is the row of an EF_ARR below the MF that has no fixed SFI.
var arrFile = plainEF("ARR", FIDARR).withCodec(arrCodec).guarded()
