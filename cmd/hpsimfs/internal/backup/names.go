package backup

import (
	"fmt"
	"strings"

	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

// knownToPySim has the identifiers of the files that pySim-shell selects by name, under its path of
// each DF. Such a name is the catalogue's, with a dot. Any other file is selected by identifier.
// A maker's files are in the table, but pySim-shell has their names only for the ATRs that it knows.
var knownToPySim = map[string]string{
	"MF":           `2f00 2f05 2f06 2f08 2fe2 7f10 7f20 7f25 7fe0 a515`,
	"MF/ADF.HPSIM": `6f06 6f07 6fad`,
	"MF/ADF.ISIM": `6f02 6f03 6f04 6f06 6f07 6f09 6f0a 6f0b 6f3c 6f42 6f43 6f47 6fad 6fd5 6fd7 6fdd 6fe7 6ff7 6ff8 6ffa
		6ffc 6ffe af20 af22 af30`,
	"MF/ADF.USIM": `5f3a 5f3b 5f40 5f50 5f90 5fc0 5fd0 5fe0 5ff0 5ff1 6f01 6f02 6f05 6f06 6f07 6f08 6f09 6f0a 6f0b 6f2c
		6f31 6f32 6f37 6f38 6f39 6f3b 6f3c 6f3e 6f3f 6f40 6f41 6f42 6f43 6f45 6f46 6f47 6f48 6f49 6f4b 6f4c
		6f4d 6f4e 6f4f 6f50 6f55 6f56 6f57 6f58 6f5b 6f5c 6f60 6f61 6f62 6f65 6f73 6f78 6f7b 6f7e 6f80 6f81
		6f82 6f83 6fad 6fb1 6fb2 6fb3 6fb4 6fb5 6fb6 6fb7 6fc4 6fc5 6fc6 6fc7 6fc8 6fc9 6fca 6fcb 6fcc 6fcd
		6fce 6fcf 6fd0 6fd1 6fd2 6fd3 6fd4 6fd5 6fd6 6fd7 6fd8 6fd9 6fda 6fdb 6fdd 6fde 6fdf 6fe2 6fe3 6fe4
		6fe6 6fe8 6fec 6fed 6fee 6fef 6ff1 6ff3 6ff4 6ff5 6ff6 6ff7 6ff8 6ffc 6ffe af20 af22 af30 af31 af32
		af33`,
	"MF/ADF.USIM/DF.5GS":          `4f01 4f02 4f03 4f04 4f05 4f06 4f07 4f08 4f09 4f0a 4f0b 4f0c 4f0d 4f0e 4f0f 4f10 4f11 4f15 4f16`,
	"MF/ADF.USIM/DF.5G_ProSe":     `4f01 4f02 4f03 4f04 4f05 4f06 4f07 4f08`,
	"MF/ADF.USIM/DF.5MBSUECONFIG": `4f01`,
	"MF/ADF.USIM/DF.GSM-ACCESS":   `4f20 4f52 4f63 4f64`,
	"MF/ADF.USIM/DF.HNB":          `4f81 4f82 4f83 4f84 4f85 4f86`,
	"MF/ADF.USIM/DF.PHONEBOOK":    `4f22 4f23 4f24 4f30`,
	"MF/ADF.USIM/DF.ProSe":        `4f01 4f02 4f03 4f04 4f05 4f06 4f07 4f08 4f09 4f10 4f11 4f12 4f13 4f14`,
	"MF/ADF.USIM/DF.SAIP":         `4f01`,
	"MF/ADF.USIM/DF.SNPN":         `4f01 4f02`,
	"MF/ADF.USIM/DF.WLAN":         `4f41 4f42 4f43 4f44 4f45 4f46 4f47 4f48 4f49 4f4a 4f4b`,
	"MF/DF.CDMA":                  `6f32 6f3c 6f41 6f43`,
	"MF/DF.EIRENE": `6f80 6f81 6f82 6f83 6f84 6f85 6f86 6f87 6f88 6f89 6f8a 6f8b 6f8c 6f8d 6f8e 6f8f 6f91 6f92 6ff1 6ff2
		6ff3 6ff4 6ff5`,
	"MF/DF.GSM": `6f05 6f07 6f20 6f2c 6f30 6f31 6f32 6f37 6f38 6f39 6f3e 6f3f 6f41 6f45 6f46 6f48 6f50 6f51 6f52 6f53
		6f54 6f60 6f61 6f62 6f63 6f64 6f74 6f78 6f7b 6f7e 6fad 6fae 6fb1 6fb2 6fb3 6fb4 6fb5 6fb6 6fb7 6fc5
		6fc6 6fc7 6fc8 6fc9 6fca 6fcb 6fcc 6fcd 6fce 6fcf 6fd0 6fd1 6fd2`,
	"MF/DF.SYSTEM": `6f01 6f0a 6f0b 6f20 6f21 6f22 6f23 6f26 6f27 6f81`,
	"MF/DF.TELECOM": `5f3a 5f3b 5f3d 5f3e 6f3a 6f3b 6f3c 6f3d 6f40 6f42 6f43 6f44 6f47 6f49 6f4a 6f4b 6f4c 6f4d 6f4e 6f4f
		6f58`,
	"MF/DF.TELECOM/DF.MCS":        `4f01 4f02`,
	"MF/DF.TELECOM/DF.MULTIMEDIA": `4f47 4f48`,
	"MF/DF.TELECOM/DF.PHONEBOOK":  `4f22 4f23 4f24 4f30`,
	"MF/DF.TELECOM/DF.V2X":        `4f01 4f02`,
}

// reference is how a script refers to a file.
type reference struct {
	name string // such as MF/ADF.USIM/EF.6F10
	ids  string // such as 3f00/a0000000871002/6f10
	// selector is what select takes, such as MF/ADF.USIM/6f10. It is empty if pySim-shell cannot reach the file.
	selector string
}

var mfReference = reference{name: "MF", ids: apdu.MF.String(), selector: "MF"}

// dotted turns EF_IMSI into EF.IMSI.
func dotted(name string) string { return strings.Replace(name, "_", ".", 1) }

// child refers to a file of this DF.
func (df reference) child(file codec.Name) reference {
	fid, name := file.Path.FID(), file.Base()
	if !strings.Contains(knownToPySim[df.name], fid.String()) {
		name = codec.NameByFID(fid, file.IsDF) // as pySim-shell calls a file that it has selected by identifier
	}
	step := fid.String()
	if isStandard := name == codec.Describe(file.Path).Name; isStandard {
		step = dotted(name)
	}
	child := reference{name: df.name + "/" + dotted(name), ids: df.ids + "/" + fid.String()}
	if df.selector != "" {
		child.selector = df.selector + "/" + step
	}
	return child
}

// applicationReference refers to an ADF. PySim-shell reaches only the first application of each kind that
// it knows, and calls that by the start of its AID.
func applicationReference(aid []byte, firstOfKind bool, fcp *apdu.FCP) reference {
	kind := codec.KindOf(aid)
	if kind == "" || !firstOfKind {
		return reference{name: fmt.Sprintf("MF/ADF.%X", aid), ids: fmt.Sprintf("%s/%x", apdu.MF, aid)}
	}
	if fcp != nil && codec.IsAID(fcp.AID) { // without it, only the directory line can hold the whole AID
		aid = kind.Prefix()
	}
	name := "MF/ADF." + string(kind)
	return reference{name: name, ids: fmt.Sprintf("%s/%x", apdu.MF, aid), selector: name}
}
