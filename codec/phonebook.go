package codec

import (
	"encoding/binary"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"hpsimfs/codec/apdu"
	"hpsimfs/codec/internal/ef"
	"hpsimfs/codec/tlv"
)

// The catalogue's keys for the two phone books (TS 31.102 4.4.2).
const (
	telecomPhonebook = "MF/7f10/5f3a"
	usimPhonebook    = "USIM/5f3a"
)

// phonebookKinds gives a row, but for its identifier, for each tag of TS 31.102 table 4.2.
// None is Traceable, since EF_PBR can name any file.
var phonebookKinds = map[tlv.Tag]File{
	0xC0: {Name: "EF_ADN", Codec: decoder{ef.DiallingNumber}},
	0xC1: {Name: "EF_IAP"},
	0xC2: {Name: "EF_EXT1"},
	0xC3: {Name: "EF_SNE"},
	0xC4: {Name: "EF_ANR"},
	0xC5: {Name: "EF_PBC"},
	0xC6: {Name: "EF_GRP"},
	0xC7: {Name: "EF_AAS"},
	0xC8: {Name: "EF_GAS"},
	0xC9: {Name: "EF_UID"},
	0xCA: {Name: "EF_EMAIL"},
	0xCB: {Name: "EF_CCP1"},
	0xCC: {Name: "EF_PURI"},
}

// phonebookAncestors are DF_TELECOM and DF_PHONEBOOK. No file has the identifier of a DF above it (TS 102 221 8.3).
var phonebookAncestors = []apdu.FID{0x7F10, 0x5F3A}

// IsPhonebook reports whether a DF is a DF_PHONEBOOK, whose EF_PBR names further files.
func IsPhonebook(df Path) bool {
	key := catalogueKey(df)
	return key == telecomPhonebook || key == usimPhonebook
}

// PhonebookFiles returns the files that the records of EF_PBR name (TS 31.102 4.4.2.1), each once.
// The second file of a kind has a name such as EF_ADN_2. A damaged record gives what is sound in it.
func PhonebookFiles(pbr [][]byte) []File {
	var files []File
	named := map[apdu.FID]bool{}
	count := map[tlv.Tag]int{}
	for _, record := range pbr {
		for _, reference := range fileReferences(record) {
			row, known := phonebookKinds[reference.Tag]
			sound := len(reference.Value) == fidSize || len(reference.Value) == fidSize+1 // an SFI may follow
			if !known || !sound {
				continue
			}
			row.FID = apdu.FID(binary.BigEndian.Uint16(reference.Value))
			if named[row.FID] || !isFreeInPhonebook(row.FID) {
				continue
			}
			named[row.FID] = true
			count[reference.Tag]++
			if n := count[reference.Tag]; n > 1 {
				row.Name = fmt.Sprintf("%s_%d", row.Name, n)
			}
			files = append(files, row)
		}
	}
	return files
}

// PhonebookKind returns the row for a name that PhonebookFiles may give, but for its identifier.
func PhonebookKind(name string) (File, bool) {
	for _, row := range phonebookKinds {
		n, _ := strconv.Atoi(strings.TrimPrefix(name, row.Name+"_")) // what is no number gives 0
		isLater := n > 1 && name == fmt.Sprintf("%s_%d", row.Name, n)
		if name == row.Name || isLater {
			row.Name = name
			return row, true
		}
	}
	return File{}, false
}

// isFreeInPhonebook reports whether the issuer may give an identifier to a file of the phone book.
func isFreeInPhonebook(fid apdu.FID) bool {
	reserved := slices.Contains(reservedFIDs, fid) || slices.Contains(phonebookAncestors, fid)
	fixed := IsARR(fid) || slices.ContainsFunc(phonebookFiles, func(f File) bool { return f.FID == fid })
	return !reserved && !fixed
}

// fileReferences returns the primitive objects in a record of EF_PBR. It steps into the constructed
// ones without trusting their lengths: tlv.Parse would drop all the files of one that is cut short.
func fileReferences(record []byte) tlv.List {
	const (
		firstType, lastType = 0xA8, 0xAA // table 4.1
		longLength          = 0x81       // the length is in the next byte
	)
	var references tlv.List
	for len(record) >= 2 {
		tag := tlv.Tag(record[0])
		isPadding := tag == 0x00 || tag == 0xFF
		if isPadding {
			record = record[1:]
			continue
		}
		headerSize := 2
		if record[1] == longLength {
			headerSize = 3
		}
		if headerSize > len(record) {
			break
		}
		length := int(record[headerSize-1])
		record = record[headerSize:]
		if firstType <= tag && tag <= lastType {
			continue
		}
		if length > len(record) {
			break
		}
		references = append(references, tlv.Object{Tag: tag, Value: record[:length]})
		record = record[length:]
	}
	return references
}
