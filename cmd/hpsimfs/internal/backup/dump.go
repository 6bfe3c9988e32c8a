package backup

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"

	"hpsimfs/codec/apdu"
	"hpsimfs/codec/text"
)

// dumped is a file in the JSON of fsdump.
type dumped struct {
	FCP   string          `json:"fcp_raw"`
	Body  json.RawMessage `json:"body"`
	Error *struct {
		SW      string `json:"sw_actual"`
		Message string `json:"message"`
	} `json:"error"`
}

func (l *loader) readDump(file []byte) (entries []*entry, _ error) {
	if err := text.ParseJSON(file, new(json.RawMessage)); err != nil {
		return nil, err
	}
	var dump struct {
		ATR   string                     `json:"atr"`
		Files map[string]json.RawMessage `json:"files"`
	}
	if err := json.Unmarshal(file, &dump); err != nil || len(dump.Files) == 0 {
		return nil, errNoBackup
	}
	if len(dump.Files) > maxFiles {
		return nil, errTooMany
	}
	l.setATR(dump.ATR)
	for _, name := range slices.Sorted(maps.Keys(dump.Files)) {
		e, err := parseDumped(name, dump.Files[name])
		if err != nil {
			return nil, fmt.Errorf("%.80s: %w", name, err)
		}
		entries = append(entries, e)
	}
	return entries, l.addAll(entries)
}

func parseDumped(name string, raw json.RawMessage) (_ *entry, err error) {
	var d dumped
	if err := json.Unmarshal(raw, &d); err != nil {
		return nil, errors.New("this is not a file as fsdump writes one")
	}
	e := &entry{label: name, records: map[int][]byte{}}
	if d.Error != nil {
		e.setFault(d.Error.SW + " " + d.Error.Message)
	}
	if d.FCP != "" {
		e.fcp, err = text.ParseHex(d.FCP)
		if err != nil {
			return nil, fmt.Errorf("fcp_raw: %w", err)
		}
	}
	var data text.Hex
	var records []text.Hex
	switch {
	case bytes.HasPrefix(d.Body, []byte(`"`)):
		err = json.Unmarshal(d.Body, &data)
	case bytes.HasPrefix(d.Body, []byte("[")):
		err = json.Unmarshal(d.Body, &records)
	case bytes.HasPrefix(d.Body, []byte("{")):
		// A BER-TLV file has its objects by tag. For any other file, an object is decoded content.
		if fcp, _ := apdu.ParseFCP(e.fcp); fcp.Structure != apdu.BERTLV {
			err = errors.ErrUnsupported
		}
	}
	if err != nil {
		return nil, DecodedError{errors.New("the content is not in hex"), "fsdump"}
	}
	if len(data) > 0 {
		e.records[0] = data
	}
	for i, record := range records {
		e.records[i+1] = record
	}
	return e, nil
}
