package inspect

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"iter"
	"os"
	"path/filepath"
	"slices"

	"hpsimfs/cardio"
	"hpsimfs/codec"
	"hpsimfs/codec/aka"
	"hpsimfs/codec/apdu"
	"hpsimfs/codec/text"
	"hpsimfs/fusefs"
)

// Mount is a card that another hpsimfs has mounted, with the keys that the mount has verified.
type Mount struct {
	// Status describes the card as it was when the mount was opened.
	Status cardio.Status

	dir    string
	inUse  cardio.Application
	listed []cardio.Application // in the order of EF_DIR
	// listErr is why a part of EF_DIR was not read.
	listErr error
}

// OpenMount returns the card that is mounted at a directory. It is an error if the mount has no card.
func OpenMount(dir string) (*Mount, error) {
	if err := fusefs.CheckMounted(dir); err != nil {
		return nil, err
	}
	status, err := readStatus(dir)
	if err != nil {
		return nil, err
	}
	m := &Mount{Status: status, dir: dir}
	m.readEFDIR()
	return m, nil
}

func readStatus(dir string) (cardio.Status, error) {
	file, err := os.ReadFile(filepath.Join(dir, "status.json"))
	if err != nil {
		return cardio.Status{}, cardio.Unavailable.Errorf("the mount does not answer: %w", err)
	}
	var s struct {
		Reader, ICCID, Application string
		ATR, AID                   text.Hex
		PIN, ADM                   cardio.KeyState
		LastError                  string `json:"last_error"`
	}
	s.PIN.Tries, s.ADM.Tries = -1, -1 // a null leaves them unknown
	if err := json.Unmarshal(file, &s); err != nil {
		return cardio.Status{}, fmt.Errorf("status.json: %w", err)
	}
	if len(s.AID) == 0 {
		return cardio.Status{}, cardio.NoCard.Errorf("the mount at %s has no card that it can use: %s", dir, s.LastError)
	}
	lastError := errors.New(s.LastError)
	return cardio.Status{
		Reader: s.Reader, ATR: s.ATR, ICCID: s.ICCID, Application: s.Application, AID: s.AID, PIN: s.PIN, ADM: s.ADM, LastError: lastError,
	}, nil
}

// readEFDIR finds the applications. A session knows each by its AID in EF_DIR, which may be shorter than the full one.
func (m *Mount) readEFDIR() {
	efDIR := codec.MF.Child(codec.FIDDir)
	fcp, err := m.FCP(efDIR)
	for n := 1; n <= fcp.Records; n++ {
		record, readErr := m.Read(efDIR, n)
		err = cmp.Or(err, readErr)
		m.list(codec.DirAID(record))
	}
	m.list(m.Status.AID) // in case EF_DIR lacks it
	// As in a session, an EF_DIR that is missing, locked or deactivated is no fault.
	if !slices.Contains([]cardio.Reason{cardio.NotFound, cardio.PINRequired, cardio.Deactivated}, cardio.ReasonOf(err)) {
		m.listErr = err
	}
}

// list adds an application, unless it is listed already, under the name that the mount gives it.
func (m *Mount) list(aid []byte) {
	app := cardio.Application{Name: codec.DirectoryName(aid), Path: codec.ADF(aid)}
	hasPath := func(other cardio.Application) bool { return other.Path == app.Path }
	hasName := func(other cardio.Application) bool { return other.Name == app.Name }
	isInUse := bytes.HasPrefix(m.Status.AID, aid)
	switch {
	case aid == nil, slices.ContainsFunc(m.listed, hasPath), isInUse && m.inUse.Name != "":
		return
	case isInUse:
		app.Name = m.Status.Application
		m.inUse = app
	default:
		for n := 2; app.Name == m.Status.Application || slices.ContainsFunc(m.listed, hasName); n++ {
			app.Name = fmt.Sprintf("%s_%d", codec.DirectoryName(aid), n)
		}
	}
	m.listed = append(m.listed, app)
}

// StillThere returns an error if the mount no longer has this card.
func (m *Mount) StillThere() error {
	now, err := readStatus(m.dir)
	if err == nil && now.ICCID != m.ICCID() {
		return cardio.NoCard.Errorf("the card was replaced in the middle of the work")
	}
	return err
}

// ICCID returns the card's number, or "" if it cannot be read.
func (m *Mount) ICCID() string { return m.Status.ICCID }

// Application returns the application that answers the challenges on ctl.
func (m *Mount) Application() cardio.Application { return m.inUse }

// Directory yields the applications, and then the error if a part of EF_DIR was not read.
func (m *Mount) Directory() iter.Seq2[cardio.Application, error] {
	return func(yield func(cardio.Application, error) bool) {
		for _, app := range m.listed {
			if !yield(app, nil) {
				return
			}
		}
		if m.listErr != nil {
			yield(cardio.Application{}, m.listErr)
		}
	}
}

// Expect does nothing, since the mount's own session decides whether to believe a "not found".
func (m *Mount) Expect(codec.Path) {}

// Authenticate sends a challenge and reads the reply through one open file, so that no other user of ctl loses a reply.
func (m *Mount) Authenticate(challenge aka.Challenge) (aka.Answer, error) {
	ctl, err := os.OpenFile(filepath.Join(m.dir, "ctl.json"), os.O_RDWR, 0)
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
