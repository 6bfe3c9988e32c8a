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

	// comprehensionRequired is a flag in a tag, which a reader ignores (ETSI TS 101 220 7.1.1).
	comprehensionRequired tlv.Tag = 0x80
	tagNumberMask         tlv.Tag = 0x7F
	indefiniteLength              = 0x80 // in place of the length of a script

	// The values of tagBadFormat.
	unknownTag  = 0x01
	wrongLength = 0x02

	truncated apdu.SW = 0x62F1
)

func wrapIndefinite(tag tlv.Tag, objects tlv.List) []byte {
	return slices.Concat([]byte{byte(tag | indefinite), indefiniteLength}, objects.Bytes(), []byte{0, 0})
}

// unwrap reads a script in either form.
func unwrap(tag tlv.Tag, script []byte) (tlv.List, error) {
	body, ok := bytes.CutPrefix(script, []byte{byte(tag | indefinite), indefiniteLength})
	if !ok {
		value, err := tlv.Unwrap(tag, script)
		if err != nil {
			return nil, err
		}
		return tlv.ParseComprehension(value)
	}
	body, ok = bytes.CutSuffix(body, []byte{0, 0})
	if !ok {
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
		if o.Tag&tagNumberMask == tagResponse {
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
// A malformed script runs not at all.
func runScript(script []byte, execute func([]byte) apdu.Response) []byte {
	objects, err := unwrap(tagCommandScript, script)
	if err != nil {
		return responseScript(script, 0, badFormat(wrongLength))
	}
	if slices.ContainsFunc(objects, isUnknown) {
		return responseScript(script, 0, badFormat(unknownTag))
	}
	count, results := runCommands(objects, execute)
	return responseScript(script, count, results)
}

func badFormat(reason byte) tlv.List { return tlv.List{{Tag: tagBadFormat, Value: []byte{reason}}} }

func isCommand(o tlv.Object) bool { return o.Tag&^comprehensionRequired == tagCommand }

func isUnknown(o tlv.Object) bool {
	actionOrChaining := o.Tag >= tagImmediateAction && o.Tag <= tagScriptChaining
	return !isCommand(o) && !actionOrChaining
}

// runCommands returns how many objects it reached, and the responses. An error
// status stops the rest, and so does a response for which there is no room.
func runCommands(objects tlv.List, execute func([]byte) apdu.Response) (count int, results tlv.List) {
	const overhead = 6 // of one response: its tag, length and status word
	room := maxBody - 1024
	for _, o := range objects {
		count++
		if !isCommand(o) {
			continue // actions are for a phone's user, and chaining is for SMS
		}
		r := execute(o.Value)
		room -= len(r.Data) + overhead
		if room < 0 {
			r = apdu.Response{SW: truncated}
		}
		results = append(results, tlv.Object{Tag: tagResponse, Value: r.Bytes()})
		failed := !r.SW.Success() && !r.SW.Warning()
		if failed || r.SW == truncated {
			break
		}
	}
	return count, results
}

// responseScript wraps results in the form of the command script. Only the definite form has the count.
func responseScript(script []byte, count int, results tlv.List) []byte {
	isIndefinite := len(script) > 0 && tlv.Tag(script[0]) == tagCommandScript|indefinite
	if isIndefinite {
		return wrapIndefinite(tagResponseScript, results)
	}
	number := big.NewInt(int64(count))
	integer := number.FillBytes(make([]byte, number.BitLen()/8+1)) // as in ASN.1, with room for a sign bit
	return tlv.Encode(tagResponseScript, tlv.Encode(tagCount, integer), results.Bytes())
}
