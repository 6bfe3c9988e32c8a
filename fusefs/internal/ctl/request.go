package ctl

import (
	"context"
	"errors"
	"path"
	"strings"

	"hpsimfs/cardio"
	"hpsimfs/cardio/tree"
	"hpsimfs/codec/aka"
	"hpsimfs/codec/apdu"
	"hpsimfs/codec/text"
)

// request is one line of ctl. Running it also gives the epoch of the card that answered.
type request interface {
	run(context.Context, *cardio.Session) (_ reply, epoch uint64, _ error)
}

func onCard(ctx context.Context, s *cardio.Session, f func(*cardio.Card) error) (epoch uint64, err error) {
	err = s.Do(ctx, func(c *cardio.Card) error {
		epoch = c.Epoch()
		return f(c)
	})
	return epoch, err
}

type challengeRequest aka.Challenge

func (r challengeRequest) run(ctx context.Context, s *cardio.Session) (reply, uint64, error) {
	answered := reply{rand: new(r.RAND)}
	var epoch uint64
	err := s.DoUrgently(ctx, func(c *cardio.Card) (err error) {
		epoch = c.Epoch()
		answered.answer, err = c.Authenticate(aka.Challenge(r))
		return err
	})
	return answered, epoch, err
}

type secretRequest cardio.Presentation

func (r secretRequest) run(ctx context.Context, s *cardio.Session) (reply, uint64, error) {
	epoch, err := onCard(ctx, s, func(c *cardio.Card) error { return c.Present(cardio.Presentation(r)) })
	return reply{}, epoch, err
}

type activationRequest struct {
	path   string
	active bool
}

func (r activationRequest) run(ctx context.Context, s *cardio.Session) (reply, uint64, error) {
	epoch, err := onCard(ctx, s, func(c *cardio.Card) error {
		e, err := tree.Resolve(c, r.path)
		switch {
		case errors.Is(err, cardio.NotFound):
			return cardio.BadRequest.Errorf("the card has no such file; give a path such as MF/ADF_HPSIM/EF_IMSI")
		case err != nil:
			return err
		case e.Record > 0:
			return cardio.BadRequest.Errorf("a record has no state of its own; name its file, %s", e.Path)
		default:
			return c.SetActive(e.Path, r.active)
		}
	})
	return reply{}, epoch, err
}

type apduRequest apdu.Command

func (r apduRequest) run(ctx context.Context, s *cardio.Session) (reply, uint64, error) {
	var response apdu.Response
	epoch, err := onCard(ctx, s, func(c *cardio.Card) (err error) {
		response, err = c.Transmit(apdu.Command(r))
		return err
	})
	return reply{response: &response}, epoch, err
}

func parseAPDU(words []string) (request, error) {
	raw, err := text.ParseHex(strings.Join(words, ""))
	if err != nil || len(raw) == 0 {
		return nil, errors.New("usage: apdu HEX")
	}
	cmd, err := apdu.Parse(raw)
	if err != nil {
		return nil, errors.New("an APDU must be CLA, INS, P1 and P2; then Lc and that many bytes, if it has data; then Le, if it wants any")
	}
	return apduRequest(cmd), nil
}

type resetRequest struct{}

func (resetRequest) run(ctx context.Context, s *cardio.Session) (reply, uint64, error) {
	err := s.Reset(ctx)
	return reply{}, s.Status().Epoch, err
}

// secretVerb is a verb that presents a secret.
type secretVerb struct {
	ins   apdu.Instruction
	key   apdu.KeyRef
	parse func(string) (apdu.Secret, error)
	usage string // one word for each argument
}

var secretVerbs = map[string]secretVerb{
	"pin":         {apdu.VerifyPIN, apdu.PIN1, apdu.ParsePIN, "PIN"},
	"pin2":        {apdu.VerifyPIN, apdu.PIN2, apdu.ParsePIN, "PIN"},
	"pin-change":  {apdu.ChangePIN, apdu.PIN1, apdu.ParsePIN, "OLD NEW"},
	"pin-enable":  {apdu.EnablePIN, apdu.PIN1, apdu.ParsePIN, "PIN"},
	"pin-disable": {apdu.DisablePIN, apdu.PIN1, apdu.ParsePIN, "PIN"},
	"pin-unblock": {apdu.UnblockPIN, apdu.PIN1, apdu.ParsePUK, "PUK NEW"},
	"adm":         {apdu.VerifyPIN, apdu.ADM1, apdu.ParseADM, "KEY"},
	"adm1":        {apdu.VerifyPIN, apdu.ADM1, apdu.ParseADM, "KEY"},
	"adm2":        {apdu.VerifyPIN, apdu.ADM1 + 1, apdu.ParseADM, "KEY"},
	"adm3":        {apdu.VerifyPIN, apdu.ADM1 + 2, apdu.ParseADM, "KEY"},
	"adm4":        {apdu.VerifyPIN, apdu.ADM1 + 3, apdu.ParseADM, "KEY"},
	"adm5":        {apdu.VerifyPIN, apdu.ADM1 + 4, apdu.ParseADM, "KEY"},
}

var errUnknownRequest = errors.New("a request must be RAND and AUTN, or one of pin, pin2, adm, pin-change, " +
	"pin-enable, pin-disable, pin-unblock, activate, deactivate, apdu and reset")

// parseVerb reads a line that is no challenge. Its errors repeat only a known verb, since the rest may be a key.
func parseVerb(line string) (request, error) {
	words := strings.Fields(line)
	if len(words) == 0 {
		return nil, errUnknownRequest
	}
	name, args := strings.ToLower(words[0]), words[1:]
	if verb, ok := secretVerbs[name]; ok {
		return verb.request(name, args)
	}
	switch {
	case name == "apdu":
		return parseAPDU(args)
	case name == "reset" && len(args) == 0:
		return resetRequest{}, nil
	case name == "reset":
		return nil, errors.New("reset takes nothing after it")
	case name != "activate" && name != "deactivate":
		return nil, errUnknownRequest
	case len(args) != 1:
		return nil, errors.New("usage: " + name + " PATH")
	default:
		return activationRequest{path.Clean("/" + args[0])[1:], name == "activate"}, nil
	}
}

func (v secretVerb) request(name string, args []string) (request, error) {
	r := secretRequest{INS: v.ins, Key: v.key}
	// A last word of force is never taken for a key: `adm $UNSET force` must not spend a try.
	if last := len(args) - 1; last >= 0 && strings.EqualFold(args[last], "force") {
		r.Force = true
		args = args[:last]
	}
	if len(args) != len(strings.Fields(v.usage)) {
		return nil, errors.New("usage: " + name + " " + v.usage + " [force]")
	}
	var err error
	r.Secret, err = v.parse(args[0])
	if err != nil {
		return nil, err
	}
	if len(args) > 1 {
		r.NewPIN, err = apdu.ParsePIN(args[1])
		if err != nil {
			return nil, err
		}
	}
	return r, nil
}
