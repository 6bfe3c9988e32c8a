package ota

import (
	"bytes"
	"errors"
	"math/big"
	"slices"

	"hpsimfs/codec/apdu"
	"hpsimfs/codec/tlv"
)

// Tags of the expanded remote application data format (ETSI TS 102 226 5.2).
const (
	tagCommandScript  tlv.Tag = 0xAA
	tagResponseScript tlv.Tag = 0xAB
	indefinite        tlv.Tag = 0x04 // added to either, for a script that ends in 00 00

	tagCommand   tlv.Tag = 0x22
	tagResponse  tlv.Tag = 0x23
	tagCount     tlv.Tag = 0x80
	tagBadFormat tlv.Tag = 0x90

	tagImmediateAction tlv.Tag = 0x81
	tagScriptChaining  tlv.Tag = 0x83

	unknownTag  = 0x01
	wrongLength = 0x02

	truncated apdu.SW = 0x62F1
)

func wrapIndefinite(tag tlv.Tag, objects tlv.List) []byte {
	return slices.Concat([]byte{byte(tag | indefinite), 0x80}, objects.Bytes(), []byte{0, 0})
}

// unwrap reads a script in either form.
func unwrap(tag tlv.Tag, script []byte) (tlv.List, error) {
	body, ok := bytes.CutPrefix(script, []byte{byte(tag | indefinite), 0x80})
	if !ok {
		value, err := tlv.Unwrap(tag, script)
		if err != nil {
			return nil, err
		}
		return tlv.ParseComprehension(value)
	}
	if body, ok = bytes.CutSuffix(body, []byte{0, 0}); !ok {
		return nil, errors.New("the script does not end")
	}
	return tlv.ParseComprehension(body)
}

func commandScript(commands [][]byte) []byte {
	var objects tlv.List
	for _, command := range commands {
		objects = append(objects, tlv.Object{Tag: tagCommand, Value: command})
	}
	return wrapIndefinite(tagCommandScript, objects)
}

func parseResponseScript(script []byte) ([]apdu.Response, error) {
	objects, err := unwrap(tagResponseScript, script)
	if err != nil {
		return nil, err
	}
	var responses []apdu.Response
	for _, o := range objects {
		if o.Tag == tagBadFormat {
			return nil, errors.New("the card found the script malformed")
		}
		if o.Tag&0x7F == tagResponse {
			r, err := apdu.ParseResponse(o.Value)
			if err != nil {
				return nil, err
			}
			responses = append(responses, r)
		}
	}
	return responses, nil
}

// runScript returns the response script, in the form that the command script has.
// A malformed script runs not at all, and an error status stops the rest.
func runScript(script []byte, execute func([]byte) apdu.Response) []byte {
	var results tlv.List
	objects, err := unwrap(tagCommandScript, script)
	isCommand := func(o tlv.Object) bool { return o.Tag&^0x80 == tagCommand }
	// Actions and chaining are skipped: they are for a phone's user, and for SMS.
	unknown := func(o tlv.Object) bool {
		return !isCommand(o) && (o.Tag < tagImmediateAction || o.Tag > tagScriptChaining)
	}
	if err != nil {
		objects, results = nil, tlv.List{{Tag: tagBadFormat, Value: []byte{wrongLength}}}
	} else if slices.ContainsFunc(objects, unknown) {
		objects, results = nil, tlv.List{{Tag: tagBadFormat, Value: []byte{unknownTag}}}
	}
	count, room := 0, maxBody-1024
	for _, o := range objects {
		if count++; !isCommand(o) {
			continue
		}
		r := execute(o.Value)
		if room -= len(r.Data) + 6; room < 0 {
			r = apdu.Response{SW: truncated}
		}
		results = append(results, tlv.Object{Tag: tagResponse, Value: r.Bytes()})
		if r.SW == truncated || !r.SW.Success() && !r.SW.Warning() {
			break
		}
	}
	if len(script) > 0 && tlv.Tag(script[0]) == tagCommandScript|indefinite {
		return wrapIndefinite(tagResponseScript, results)
	}
	number := big.NewInt(int64(count))
	integer := number.FillBytes(make([]byte, number.BitLen()/8+1)) // as in ASN.1, with room for a sign bit
	return tlv.Encode(tagResponseScript, tlv.Encode(tagCount, integer), results.Bytes())
}
