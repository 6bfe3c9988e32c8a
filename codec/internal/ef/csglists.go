package ef

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"hpsimfs/codec/tlv"
)

// The records with lists of closed subscriber groups.
var (
	// AllowedCSGLists is a record of EF_ACSGL (TS 31.102 4.4.6.2).
	AllowedCSGLists = csgLayout{}.codec()
	// OperatorCSGLists is a record of EF_OCSGL (TS 31.102 4.4.6.5).
	OperatorCSGLists = csgLayout{hasDisplayIndicator: true}.codec()
)

type csgListsFields struct {
	Lists []csgList `json:"lists"`
}

// csgList is the groups of one network.
type csgList struct {
	plmn
	CSGs             []csg `json:"csgs"`
	DisplayIndicator *int  `json:"display_indicator,omitempty"`
}

type csg struct {
	ID         *int `json:"id"`
	TypeRecord int  `json:"type_record"`
	NameRecord int  `json:"name_record"`
}

const (
	tagCSGList          tlv.Tag = 0xA0
	tagCSGPLMN          tlv.Tag = 0x80
	tagCSGInformation   tlv.Tag = 0x81
	tagDisplayIndicator tlv.Tag = 0x82
)

// The CSG information. The ID has 27 bits (TS 23.003 4.7), and ones fill its last byte.
const (
	csgTypeRecord = 0
	csgNameRecord = 1
	csgID         = 2
	csgSize       = 6

	csgFillBits = 5
	csgFillMask = 1<<csgFillBits - 1
	maxCSGID    = 1<<27 - 1
)

var displayIndicator = smallNumber{mask: 0xFF, most: 1}

type csgLayout struct{ hasDisplayIndicator bool }

func (l csgLayout) codec() FieldCodec[csgListsFields] {
	return FieldCodec[csgListsFields]{
		Writable:     []string{"lists"},
		DecodesBlank: true,
		Rebuilds:     true,
		Decode:       l.decode,
		Encode:       l.encode,
	}
}

// usedCSGLists returns the value of each list that is not empty.
func usedCSGLists(objects tlv.List) [][]byte {
	return slices.DeleteFunc(valuesOf(objects, tagCSGList), isBlank)
}

func (l csgLayout) decode(record []byte, _ Context) (csgListsFields, error) {
	objects, err := objectsIn(record, tagCSGList)
	if err != nil {
		return csgListsFields{}, err
	}
	f := csgListsFields{Lists: []csgList{}}
	for _, value := range usedCSGLists(objects) {
		list, err := l.decodeList(value)
		if err != nil {
			return csgListsFields{}, err
		}
		f.Lists = append(f.Lists, list)
	}
	return f, nil
}

func (l csgLayout) decodeList(value []byte) (csgList, error) {
	objects, err := tlv.Parse(value)
	if err != nil {
		return csgList{}, err
	}
	network, _ := objects.Find(tagCSGPLMN)
	if len(network) != plmnSize {
		return csgList{}, errors.New("a CSG list has no PLMN of 3 bytes")
	}
	list := csgList{plmn: plmnIn(network), CSGs: []csg{}}
	for _, info := range valuesOf(objects, tagCSGInformation) {
		if len(info) < csgSize {
			return csgList{}, errors.New("a CSG's information has fewer than 6 bytes")
		}
		list.CSGs = append(list.CSGs, csg{
			ID:         new(int(binary.BigEndian.Uint32(info[csgID:]) >> csgFillBits)),
			TypeRecord: int(info[csgTypeRecord]),
			NameRecord: int(info[csgNameRecord]),
		})
	}
	indicator, _ := objects.Find(tagDisplayIndicator)
	if l.hasDisplayIndicator && len(indicator) > 0 {
		list.DisplayIndicator = displayIndicator.in(indicator[0])
	}
	return list, nil
}

func (l csgLayout) encode(record []byte, old, wanted csgListsFields) ([]byte, error) {
	if wanted.Lists == nil {
		return nil, errors.New("lists must be a list; [] clears it")
	}
	objects, _ := objectsIn(record, tagCSGList)
	oldValues := usedCSGLists(objects)
	samePLMN := func(a, b csgList) bool { return same(a.plmn, b.plmn) }
	sameCSGs := func(a, b csgList) bool { return same(a.CSGs, b.CSGs) }
	var values [][]byte
	for i, source := range sources(old.Lists, wanted.Lists, samePLMN, sameCSGs) {
		var was csgList
		var value []byte
		if source != newEntry {
			was, value = old.Lists[source], oldValues[source]
		}
		value, err := l.editList(value, was, wanted.Lists[i])
		if err != nil {
			return nil, fmt.Errorf("lists: %w", entryError(i, err))
		}
		values = append(values, value)
	}
	edited := withValues(objects, tagCSGList, values)
	if len(values) == 0 && len(edited) > 0 {
		edited = withObject(edited, tagCSGList, nil) // unknown objects alone would not decode
	}
	encoded, err := Fit(edited.Bytes(), len(record))
	if err != nil {
		return nil, fmt.Errorf("%w; a list takes 7 bytes, and each of its CSGs 8", err)
	}
	return encoded, nil
}

func (l csgLayout) editList(value []byte, old, wanted csgList) ([]byte, error) {
	if value != nil && same(old, wanted) {
		return value, nil
	}
	objects, _ := tlv.Parse(value)
	network := Blank(plmnSize)
	oldNetwork, _ := objects.Find(tagCSGPLMN)
	copy(network, oldNetwork)
	if err := requirePLMN(network, old.plmn, wanted.plmn); err != nil {
		return nil, err
	}
	infos, err := editCSGs(valuesOf(objects, tagCSGInformation), old.CSGs, wanted.CSGs)
	if err != nil {
		return nil, fmt.Errorf("csgs: %w", err)
	}
	objects = withObject(objects, tagCSGPLMN, network)
	objects = withValues(objects, tagCSGInformation, infos, tagCSGPLMN)
	switch {
	case same(old.DisplayIndicator, wanted.DisplayIndicator):
	case !l.hasDisplayIndicator:
		return nil, errors.New("only EF_OCSGL has a display_indicator")
	case wanted.DisplayIndicator == nil:
		objects = withoutObjects(objects, tagDisplayIndicator)
	default:
		var indicator byte
		if err := displayIndicator.set("display_indicator", &indicator, nil, wanted.DisplayIndicator); err != nil {
			return nil, err
		}
		objects = withObject(objects, tagDisplayIndicator, []byte{indicator}, tagCSGPLMN, tagCSGInformation)
	}
	return objects.Bytes(), nil
}

// editCSGs returns the information of each wanted group.
func editCSGs(oldInfos [][]byte, old, wanted []csg) ([][]byte, error) {
	if len(wanted) == 0 && (len(old) > 0 || old == nil) {
		return nil, errors.New(`the list is empty, and needs at least one, such as [{"id": 1}]`)
	}
	sameID := func(a, b csg) bool { return same(a.ID, b.ID) }
	sameRecords := func(a, b csg) bool { return a.TypeRecord == b.TypeRecord && a.NameRecord == b.NameRecord }
	var infos [][]byte
	for i, source := range sources(old, wanted, sameID, sameRecords) {
		var was csg
		info := []byte{0, 0, 0, 0, 0, csgFillMask}
		if source != newEntry {
			was, info = old[source], slices.Clone(oldInfos[source])
		}
		if err := editCSG(info, was, wanted[i]); err != nil {
			return nil, entryError(i, err)
		}
		infos = append(infos, info)
	}
	return infos, nil
}

func editCSG(info []byte, old, wanted csg) error {
	if wanted.ID == nil || *wanted.ID < 0 || *wanted.ID > maxCSGID {
		return fmt.Errorf("id must be a number from 0 to %d", maxCSGID)
	}
	filling := binary.BigEndian.Uint32(info[csgID:]) & csgFillMask
	binary.BigEndian.PutUint32(info[csgID:], uint32(*wanted.ID)<<csgFillBits|filling)
	return cmp.Or(
		recordLink.set("type_record", &info[csgTypeRecord], &old.TypeRecord, &wanted.TypeRecord),
		recordLink.set("name_record", &info[csgNameRecord], &old.NameRecord, &wanted.NameRecord))
}
