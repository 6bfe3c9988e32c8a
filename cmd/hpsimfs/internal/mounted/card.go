package mounted

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"hpsimfs/cardio"
	"hpsimfs/codec"
	"hpsimfs/codec/aka"
	"hpsimfs/codec/apdu"
	"hpsimfs/codec/text"
)

// Card is a mounted card by the paths of package codec, as far as the MF, the application of ctl and the first of each other kind go.
type Card struct {
	mount  Mount
	status Status
	app    cardio.Application
}

// Card returns the card that the mount has now.
func (m Mount) Card() (*Card, error) {
	status, err := m.Status()
	if err != nil {
		return nil, err
	}
	c := &Card{mount: m, status: status, app: cardio.Application{Name: status.Application, Path: codec.ADF(status.AID)}}
	// A session knows its application by the AID in EF_DIR, which may be shorter than the full one.
	dir := codec.MF.Child(codec.FIDDir)
	fcp, _ := c.FCP(dir) // without an EF_DIR the full AID serves
	for n := 1; n <= fcp.Records; n++ {
		record, _ := c.Read(dir, n)
		if aid := codec.DirAID(record); aid != nil && bytes.HasPrefix(status.AID, aid) {
			c.app.Path = codec.ADF(aid)
			break
		}
	}
	return c, nil
}

// StillThere says why the mount no longer has this card.
func (c *Card) StillThere() error {
	now, err := c.mount.Status()
	if err == nil && now.ICCID != c.status.ICCID {
		return cardio.NoCard.Errorf("the card was replaced in the middle of the work")
	}
	return err
}

// ICCID returns the card's number, or "" if it cannot be read.
func (c *Card) ICCID() string { return c.status.ICCID }

// Application returns the application of ctl.
func (c *Card) Application() cardio.Application { return c.app }

// name returns a file's name in the mount. A second application of a kind has a name that its path cannot know.
func (c *Card) name(p codec.Path) string {
	if p.Root() != c.app.Path {
		return p.String()
	}
	return "MF/" + c.app.Name + strings.TrimPrefix(p.String(), p.Root().String())
}

// FCP returns a file's control parameters.
func (c *Card) FCP(p codec.Path) (apdu.FCP, error) { return c.mount.FCP(c.name(p)) }

// Read returns a record, or for record 0 the whole of a transparent file.
func (c *Card) Read(p codec.Path, record int) ([]byte, error) {
	if record > 0 {
		return c.mount.Read(fmt.Sprintf("%s/%03d", c.name(p), record))
	}
	return c.mount.Read(c.name(p))
}

// accessField is one operation in the attribute user.hpsim.access, such as "read=PIN1 or ADM1".
var accessField = regexp.MustCompile(`(?:^| )(read|update|activate|deactivate)=`)

// Rules returns the conditions that the mount shows for a file.
func (c *Card) Rules(p codec.Path) (codec.Rules, error) {
	summary, err := c.mount.attribute(c.name(p), "access")
	if err != nil {
		return codec.Rules{}, err
	}
	operations := []codec.Operation{codec.Read, codec.Update, codec.Activate, codec.Deactivate}
	conditions := accessField.Split(summary, -1)[1:]
	var rules codec.Rules
	for i, field := range accessField.FindAllStringSubmatch(summary, -1) {
		op := operations[slices.IndexFunc(operations, func(op codec.Operation) bool { return op.String() == field[1] })]
		rules, err = rules.With(op, strings.ReplaceAll(conditions[i], "unknown", "NEV")) // no key meets either
		if err != nil {
			return codec.Rules{}, err
		}
	}
	return rules, nil
}

// Authenticate sends a challenge in a private conversation, so that no other user of ctl loses a reply.
func (c *Card) Authenticate(challenge aka.Challenge) (aka.Answer, error) {
	ctl, err := os.OpenFile(filepath.Join(c.mount.dir, "ctl.json"), os.O_RDWR, 0)
	if err != nil {
		return aka.Answer{}, err
	}
	defer ctl.Close()
	_, writeErr := fmt.Fprintf(ctl, "%x %x\n", challenge.RAND, challenge.AUTN) // after a failure, the reply says more
	line, err := io.ReadAll(ctl)
	if len(line) == 0 {
		return aka.Answer{}, cardio.NoCard.Errorf("ctl gave no reply: %w", errors.Join(writeErr, err, io.EOF))
	}
	var reply struct {
		Result, Message   string
		Reason            cardio.Reason
		RES, CK, IK, AUTS text.Hex
	}
	if json.Unmarshal(line, &reply) != nil {
		return aka.Answer{}, errors.New("ctl gave a reply that is no JSON")
	}
	switch {
	case reply.Result == "ok":
		return aka.Answer{Result: aka.Result{RES: reply.RES, CK: reply.CK, IK: reply.IK}}, nil
	case len(reply.AUTS) == len(aka.AUTS{}):
		return aka.Answer{AUTS: new(aka.AUTS(reply.AUTS))}, nil
	case reply.Result == string(cardio.MACFailure):
		return aka.Answer{}, cardio.MACFailure.Errorf("the card refused the challenge: %w", apdu.IncorrectMAC)
	default:
		return aka.Answer{}, reply.Reason.Errorf("%s", reply.Message)
	}
}
