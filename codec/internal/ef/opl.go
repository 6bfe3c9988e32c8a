package ef

import (
	"errors"

	"hpsimfs/codec/text"
)

// OPL is a record of EF_OPL, which gives a range of areas the name in a record of EF_PNN (TS 31.102 4.2.59).
var OPL = FieldCodec[oplFields]{
	Writable:  []string{"mcc", "mnc", "lac_start", "lac_end", "pnn_record"},
	Clearable: true,
	MinSize:   lacRange.size(),
	Decode:    lacRange.decode,
	Encode:    lacRange.encode,
}

// OPL5G is a record of EF_OPL5G, whose area codes are longer (TS 31.102 4.4.11.9).
var OPL5G = FieldCodec[opl5GFields]{
	Writable:  []string{"mcc", "mnc", "tac_start", "tac_end", "pnn_record"},
	Clearable: true,
	MinSize:   tacRange.size(),
	Decode: func(record []byte, c Context) (opl5GFields, error) {
		f, err := tacRange.decode(record, c)
		return opl5GFields(f), err
	},
	Encode: func(record []byte, old, wanted opl5GFields) ([]byte, error) {
		return tacRange.encode(record, oplFields(old), oplFields(wanted))
	},
}

type oplFields struct {
	plmn
	Start     *text.Hex `json:"lac_start"`
	End       *text.Hex `json:"lac_end"`
	PNNRecord *int      `json:"pnn_record"`
}

type opl5GFields struct {
	plmn
	Start     *text.Hex `json:"tac_start"`
	End       *text.Hex `json:"tac_end"`
	PNNRecord *int      `json:"pnn_record"`
}

// areaRange is the layout of a record: a PLMN, the first and the last area code, and a record's number.
type areaRange struct {
	codeName string
	codeSize int
}

var (
	lacRange = areaRange{codeName: "lac", codeSize: 2}
	tacRange = areaRange{codeName: "tac", codeSize: 3}
)

// recordLink is the number of a record in another file, or 0 for none.
var recordLink = smallNumber{mask: 0xFF, most: 0xFE}

func (r areaRange) size() int { return plmnSize + 2*r.codeSize + 1 }

func (r areaRange) parts(record []byte) (start, end []byte, pnnRecord *byte) {
	codes := record[plmnSize:]
	return codes[:r.codeSize], codes[r.codeSize : 2*r.codeSize], &codes[2*r.codeSize]
}

func (r areaRange) decode(record []byte, _ Context) (oplFields, error) {
	start, end, pnnRecord := r.parts(record)
	return oplFields{plmn: plmnIn(record), Start: hexIn(start), End: hexIn(end), PNNRecord: recordLink.in(*pnnRecord)}, nil
}

func (r areaRange) encode(record []byte, old, wanted oplFields) ([]byte, error) {
	start, end, pnnRecord := r.parts(record)
	if isBlank(record) {
		if wanted.plmn == (plmn{}) || wanted.PNNRecord == nil {
			return nil, errors.New("a blank record needs mcc, mnc and pnn_record")
		}
		// Unless a range is given, it is the whole network: from zero to all ones but the last.
		clear(start)
		end[len(end)-1] = 0xFE
	}
	return finish(record,
		setPLMN(record, wildDigits, old.plmn, wanted.plmn),
		setHex(r.codeName+"_start", start, old.Start, wanted.Start),
		setHex(r.codeName+"_end", end, old.End, wanted.End),
		recordLink.set("pnn_record", pnnRecord, old.PNNRecord, wanted.PNNRecord))
}
