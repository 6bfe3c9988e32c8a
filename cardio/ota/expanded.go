package ota

import (
	"bytes"
	"errors"
	"fmt"
	"math/big"
	"slices"

	"hpsimfs/codec/apdu"
	"hpsimfs/codec/tlv"
)

// Tags of the expanded remote application data format (ETSI TS 102 226 5.2; TS 101 220 7.2).
const (
	tagCommandScript  tlv.Tag = 0xAA
	tagResponseScript tlv.Tag = 0xAB
	indefinite        tlv.Tag = 0x04 // added to either, for a script that ends in 00 00

	tagCommand   tlv.Tag = 0x22
	tagResponse  tlv.Tag = 0x23
	tagCount     tlv.Tag = 0x80
	tagBadFormat tlv.Tag = 0x90

	tagImmediateAction tlv.Tag = 0x81
	tagErrorAction     tlv.Tag = 0x82
	tagScriptChaining  tlv.Tag = 0x83 // of the response too

	// comprehensionRequired is a flag in a tag, which a reader ignores (ETSI TS 101 220 7.1.1).
	comprehensionRequired tlv.Tag = 0x80

	longLength       = 0x80 // the rest of the byte counts the bytes of the length
	indefiniteLength = 0x80 // in place of the length of a script

	truncated apdu.SW = 0x62F1 // 5.2.1.1
)

// formatError is the value of a Bad format TLV (table 5.12).
type formatError byte

const (
	wellFormed     formatError = 0x00
	unknownTag     formatError = 0x01
	wrongLength    formatError = 0x02
	lengthNotFound formatError = 0x03
)

// halts reports whether a status word ends a script. Warnings and procedure bytes
// do not (clause 4), except the warning that a response was truncated (5.2.1.1).
func halts(sw apdu.SW) bool {
	continues := sw.Success() || sw.Warning() || sw.Group() == apdu.ResponseWaiting
	return !continues || sw == truncated
}

func isIndefinite(tag tlv.Tag, script []byte) bool {
	return len(script) > 0 && tlv.Tag(script[0]) == tag|indefinite
}

func wrapIndefinite(tag tlv.Tag, objects tlv.List) []byte {
	return slices.Concat([]byte{byte(tag | indefinite), indefiniteLength}, objects.Bytes(), []byte{0, 0})
}

// unwrap returns what a script holds, in either form.
func unwrap(tag tlv.Tag, script []byte) ([]byte, formatError) {
	if isIndefinite(tag, script) {
		body, starts := bytes.CutPrefix(script[1:], []byte{indefiniteLength})
		body, ends := bytes.CutSuffix(body, []byte{0, 0})
		if !starts || !ends {
			return nil, wrongLength
		}
		return body, wellFormed
	}
	if len(script) == 0 || tlv.Tag(script[0]) != tag {
		return nil, unknownTag
	}
	template, rest, fault := cutObject(script)
	if len(rest) > 0 {
		return nil, wrongLength
	}
	return template.Value, fault
}

// cutObject reads the object that starts b, whose tag is one byte. Unlike tlv.Parse,
// it skips no padding, and tells apart the faults that a card must report.
func cutObject(b []byte) (o tlv.Object, rest []byte, fault formatError) {
	headerSize := 2
	if len(b) >= headerSize && b[1]&longLength != 0 {
		headerSize += int(b[1] &^ longLength)
	}
	if len(b) < headerSize {
		return tlv.Object{}, nil, lengthNotFound
	}
	tag := tlv.Tag(b[0])
	value, err := tlv.Unwrap(tag, b)
	if err != nil {
		return tlv.Object{}, nil, wrongLength
	}
	return tlv.Object{Tag: tag, Value: value}, b[headerSize+len(value):], wellFormed
}

func commandScript(commands [][]byte) []byte {
	var objects tlv.List
	for _, command := range commands {
		objects = append(objects, tlv.Object{Tag: tagCommand, Value: command})
	}
	return wrapIndefinite(tagCommandScript, objects)
}

// parseResponseScript returns one response for each command that ran.
func parseResponseScript(script []byte) ([]apdu.Response, error) {
	body, fault := unwrap(tagResponseScript, script)
	if fault != wellFormed {
		return nil, errors.New("the card's answer is no response script in the expanded format")
	}
	objects, err := tlv.ParseComprehension(body)
	if err != nil {
		return nil, fmt.Errorf("the card's response script: %w", err)
	}
	var responses []apdu.Response
	for _, o := range objects {
		if o.Tag == tagBadFormat {
			return nil, errors.New("the card found the script malformed")
		}
		if o.Tag&^comprehensionRequired == tagResponse {
			r, err := apdu.ParseResponse(o.Value)
			if err != nil {
				return nil, err
			}
			responses = append(responses, r)
		}
	}
	// The definite form leaves responses out, and those that stay would be paired with the wrong commands.
	count, isDefinite := objects.Find(tagCount)
	if isDefinite && new(big.Int).SetBytes(count).Cmp(big.NewInt(int64(len(responses)))) != 0 {
		return nil, errors.New("the card answered a script of indefinite length with one of definite length")
	}
	return responses, nil
}
