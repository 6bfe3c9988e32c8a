package codec

import "hpsimfs/codec/apdu"

// File is a row of the catalogue: a file that a standard names.
type File struct {
	Name    string
	FID     apdu.FID
	SFI     byte  // where the terminal may count on it
	Codec   Codec // nil if the file is only shown raw
	Guarded bool  // a wrong content can lock the user out
}

// Identifiers of the files that the terminal itself needs.
const (
	FIDDir   apdu.FID = 0x2F00
	FIDPL    apdu.FID = 0x2F05
	FIDMFARR apdu.FID = 0x2F06
	FIDICCID apdu.FID = 0x2FE2
	FIDARR   apdu.FID = 0x6F06
	FIDIMSI  apdu.FID = 0x6F07
	FIDAD    apdu.FID = 0x6FAD
)

// catalogue gives the table of each DF. A key is MF or a Kind, and then the
// identifiers below it. The tables stand in a source file for each standard,
// such as catalogue_ts31102.go.
var catalogue = map[string][]File{
	"MF":           mfFiles,
	"MF/7f10":      telecomFiles,
	"MF/7f10/5f3a": phonebookFiles,
	"MF/7f20":      gsmFiles,
	"HPSIM":        hpsimFiles,
	"USIM":         usimFiles,
	"USIM/5f3a":    phonebookFiles,
	"USIM/5f3b":    gsmAccessFiles,
	"USIM/5f60":    hpusimFiles,
	"ISIM":         isimFiles,
}

// rawEF returns the row of an EF that has no decoder.
func rawEF(name string, fid apdu.FID) File { return File{Name: "EF_" + name, FID: fid} }

// df returns the row of a DF. The DF's own files need a key in the catalogue.
func df(name string, fid apdu.FID) File { return File{Name: "DF_" + name, FID: fid} }

// arrFile is the row of an EF_ARR below the MF that has no fixed SFI.
var arrFile = File{Name: "EF_ARR", FID: FIDARR, Codec: arrCodec, Guarded: true}
