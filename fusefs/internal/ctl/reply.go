package ctl

import (
	"encoding/hex"
	"errors"
	"strconv"
	"strings"

	"hpsimfs/cardio"
	"hpsimfs/codec/aka"
	"hpsimfs/codec/apdu"
	"hpsimfs/codec/text"
)

// reply is the answer to one request. The zero value is a verb's success.
type reply struct {
	rand     *aka.RAND
	answer   aka.Answer
	response *apdu.Response // to a user's own command
	failure  *failure
}

type failure struct {
	reason cardio.Reason // as the reply gives it
	err    error
}

func failureReply(req request, err error) reply {
	f := failure{cardio.ReasonOf(err), err}
	switch f.reason {
	case cardio.NotFound, cardio.Deactivated, cardio.Unavailable, cardio.Unsupported:
		f.reason = cardio.CardError
	case cardio.CardReset:
		f.reason = cardio.NoCard
	default:
	}
	r := reply{failure: &f}
	if challenge, ok := req.(challengeRequest); ok && f.reason == cardio.MACFailure {
		r.rand = &challenge.RAND
	}
	return r
}

// outlivesCard reports whether the reply is kept in a new epoch, because it says that the card was lost.
func (r reply) outlivesCard() bool {
	return r.failure != nil && (r.failure.reason == cardio.OutcomeUnknown || r.failure.reason == cardio.NoCard)
}

// replyLine builds a reply as assignments for a shell's eval, or as a JSON object.
type replyLine struct {
	b     []byte
	json  bool
	first bool
}

func (l *replyLine) key(name string) {
	switch {
	case l.json && l.first:
		l.b = append(append(append(l.b, `{"`...), name...), `":`...)
	case l.json:
		l.b = append(append(append(l.b, `,"`...), name...), `":`...)
	default:
		if !l.first {
			l.b = append(l.b, ' ')
		}
		for _, c := range []byte(name) {
			l.b = append(l.b, c-'a'+'A') // a name is lower-case letters
		}
		l.b = append(l.b, '=')
	}
	l.first = false
}

func (l *replyLine) quote() {
	if l.json {
		l.b = append(l.b, '"')
	}
}

// word adds a value that needs no escaping.
func (l *replyLine) word(name, value string) {
	l.key(name)
	l.quote()
	l.b = append(l.b, value...)
	l.quote()
}

func (l *replyLine) hex(name string, value []byte) {
	if len(value) > 0 {
		l.key(name)
		l.quote()
		l.b = hex.AppendEncode(l.b, value)
		l.quote()
	}
}

func (l *replyLine) message(s string) {
	l.key("message")
	s = text.Printable(s)
	if l.json {
		l.b = append(l.b, strings.TrimSpace(string(text.JSON(s)))...)
		return
	}
	// With no quote inside, the value is as easy to match as it is safe to eval.
	l.b = append(l.b, "'"+strings.ReplaceAll(s, "'", "’")+"'"...)
}

// appendTo adds the reply's line.
func (r reply) appendTo(b []byte, asJSON bool) []byte {
	l := replyLine{b: b, json: asJSON, first: true}
	switch {
	case r.failure != nil && r.rand != nil:
		l.word("result", "mac-failure")
		l.hex("rand", r.rand[:])
		l.word("sw", apdu.IncorrectMAC.Hex())
	case r.failure != nil:
		r.failure.describe(&l)
	case r.answer.AUTS != nil:
		l.word("result", "sync-failure")
		l.hex("rand", r.rand[:])
		l.hex("auts", r.answer.AUTS[:])
	case r.response != nil:
		l.word("result", "ok")
		l.word("sw", r.response.SW.Hex())
		l.word("data", hex.EncodeToString(r.response.Data)) // even if empty, so that eval leaves no earlier value
	case r.rand != nil:
		l.word("result", "ok")
		l.hex("rand", r.rand[:])
		l.hex("res", r.answer.Result.RES)
		l.hex("ck", r.answer.Result.CK)
		l.hex("ik", r.answer.Result.IK)
		l.hex("kc", r.answer.Result.Kc)
	default:
		l.word("result", "ok")
	}
	if asJSON {
		l.b = append(l.b, '}')
	}
	return append(l.b, '\n')
}

func (f *failure) describe(l *replyLine) {
	l.word("result", "error")
	l.word("reason", string(f.reason))
	if tries, ok := cardio.TriesOf(f.err); ok {
		l.key("tries")
		l.b = strconv.AppendInt(l.b, int64(tries), 10)
	}
	if sw, ok := errors.AsType[apdu.SW](f.err); ok && f.reason == cardio.CardError {
		l.word("sw", sw.Hex())
	}
	l.message(f.err.Error())
}
