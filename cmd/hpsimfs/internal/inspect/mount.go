package inspect

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"iter"
	"os"
	"path/filepath"
	"slices"
	"strings"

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

	dir string
	// names has the directory of each application that is known so far. A path cannot tell that it is in ADF_USIM_2.
	names map[codec.Path]string
	// listed has the applications of EF_DIR, in its order.
	listed []codec.Path
	inUse  codec.Path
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
	m.names = map[codec.Path]string{m.inUse: status.Application}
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

// readEFDIR finds the applications' paths. A session knows each by its AID in EF_DIR, which may be shorter than the full one.
func (m *Mount) readEFDIR() {
	efDIR := codec.MF.Child(codec.FIDDir)
	fcp, _ := m.FCP(efDIR) // without an EF_DIR the full AID serves
	for n := 1; n <= fcp.Records; n++ {
		record, _ := m.Read(efDIR, n) // Directory notices a record that is missed
		aid := codec.DirAID(record)
		isInUse := bytes.HasPrefix(m.Status.AID, aid)
		if aid == nil || slices.Contains(m.listed, codec.ADF(aid)) || isInUse && m.inUse.IsADF() {
			continue
		}
		if isInUse {
			m.inUse = codec.ADF(aid)
		}
		m.listed = append(m.listed, codec.ADF(aid))
	}
	if !m.inUse.IsADF() {
		m.inUse = codec.ADF(m.Status.AID)
		m.listed = append(m.listed, m.inUse)
	}
}

// StillThere says why the mount no longer has this card.
func (m *Mount) StillThere() error {
	now, err := readStatus(m.dir)
	if err == nil && now.ICCID != m.ICCID() {
		return cardio.NoCard.Errorf("the card was replaced in the middle of the work")
	}
	return err
}

// ICCID returns the card's number, or "" if it cannot be read.
func (m *Mount) ICCID() string { return m.Status.ICCID }

// Application returns the application of ctl.
func (m *Mount) Application() cardio.Application {
	return cardio.Application{Name: m.Status.Application, Path: m.inUse}
}

// Directory yields the applications. Only then can a second application of one kind be read.
func (m *Mount) Directory() iter.Seq2[cardio.Application, error] {
	return func(yield func(cardio.Application, error) bool) {
		names, err := m.applicationNames()
		if err != nil {
			yield(cardio.Application{}, err)
			return
		}
		for i, adf := range m.listed {
			m.names[adf] = names[i]
			if !yield(cardio.Application{Name: names[i], Path: adf}, nil) {
				return
			}
		}
	}
}

// Expect does nothing: the mount decides for itself which files it asks the card for twice.
func (m *Mount) Expect(codec.Path) {}

// applicationNames returns a name for each listed application. The mount lists them in the order of EF_DIR too.
func (m *Mount) applicationNames() ([]string, error) {
	mf, err := os.Open(filepath.Join(m.dir, "MF"))
	if err != nil {
		return nil, m.reasonFor("MF", err)
	}
	defer mf.Close()
	names, err := mf.Readdirnames(0)
	if err != nil {
		return nil, m.reasonFor("MF", err)
	}
	names = slices.DeleteFunc(names, func(name string) bool { return !strings.HasPrefix(name, "ADF_") })
	if len(names) != len(m.listed) {
		return nil, cardio.CardError.Errorf("the card failed to give a record of EF_DIR")
	}
	return names, nil
}

// Authenticate sends a challenge in a private conversation, so that no other user of ctl loses a reply.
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
