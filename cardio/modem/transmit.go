package modem

import (
	"bytes"
	"errors"
	"fmt"
	"time"

	"hpsimfs/cardio"
	"hpsimfs/cardio/internal/link"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
	"hpsimfs/codec/tlv"
)

// restartTime is less than a modem needs to restart a card and give our channel's number to another.
const restartTime = time.Second

// Transmit sends a command of the session's basic channel on our own. See the package's comment for those that it answers itself.
func (m *Modem) Transmit(command []byte) ([]byte, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	cmd, err := apdu.Parse(command)
	if err != nil {
		return status(apdu.WrongLength), nil
	}
	if sw, kept := keptFromCard(cmd); kept {
		return status(sw), nil
	}
	if cmd.INS == apdu.Status {
		return m.answerStatus(cmd).Bytes(), nil
	}
	if err := m.secure(cmd); err != nil {
		return nil, m.unsent(err)
	}
	if isByAID(cmd) && m.way.aid != nil {
		return m.selectBySession(cmd)
	}
	return m.send(cmd, command)
}

func status(sw apdu.SW) []byte { return apdu.Response{SW: sw}.Bytes() }

// keptFromCard returns the answer to a command that a guest must not send.
func keptFromCard(cmd apdu.Command) (_ apdu.SW, kept bool) {
	const (
		suspendUICC apdu.Instruction = 0x76 // TS 102 221 11.1.22
		termination byte             = 0x40 // in the P2 of a SELECT by AID (11.1.1.2)
	)
	if cmd.CLA != cmd.OnChannel(0).CLA {
		return apdu.UnknownClass, true
	}
	switch cmd.INS {
	case apdu.TerminalProfile, apdu.TerminalCapability, apdu.Fetch, apdu.TerminalResponse, apdu.Envelope, apdu.ManageChannel, suspendUICC:
		return apdu.FunctionUnsupported, true
	case apdu.Select:
		return apdu.FunctionUnsupported, isByAID(cmd) && cmd.P2&termination != 0
	default:
		return 0, false
	}
}

// answerStatus stands in for the card, since some modems fail STATUS on a channel, and its indications are the
// modem's to give (TS 102 221 11.1.2). A session asks it whether the card is there, which Begin has just shown, and
// whether the card has restarted, which would have closed the channel.
func (m *Modem) answerStatus(cmd apdu.Command) apdu.Response {
	const returnDFName, tagDFName = 0x01, 0x84
	switch application := m.selection.application; {
	case cmd.P2 == apdu.ReturnNothing:
		return apdu.Response{SW: apdu.OK}
	case cmd.P2 == returnDFName && application != nil:
		return apdu.Response{Data: tlv.Encode(tagDFName, application.Data), SW: apdu.OK}
	default:
		return apdu.Response{SW: apdu.FunctionUnsupported}
	}
}

// isRisky reports whether a command presents a secret or writes. A challenge does no harm to another card.
func isRisky(cmd apdu.Command) bool { return !link.Repeatable(cmd) && cmd.INS != apdu.Authenticate }

// secure makes sure that there is a channel for a command, which is ours, and is on the session's card.
// Risky commands that follow each other share one check, since a new channel may cost a local PIN.
func (m *Modem) secure(cmd apdu.Command) error {
	switch {
	case m.channel == nil:
	case cmd.INS == apdu.GetResponse: // any command before it would lose the response
		return nil
	case isRisky(cmd) && !m.justChecked:
	case time.Since(m.port.answeredAt) <= restartTime:
		return nil
	}
	return m.renew()
}

// send brings a new channel to the session's file, and sends a command there.
func (m *Modem) send(cmd apdu.Command, command []byte) ([]byte, error) {
	if m.isNew {
		if err := m.selection.restore(m.channel, cmd, m.way.aid); err != nil {
			return nil, m.unsent(err)
		}
	}
	if usesCurrent, _ := addressing(cmd); usesCurrent && m.selection.lost {
		return status(apdu.NoCurrentEF), nil // so the session selects its file again
	}
	r, err := m.channel.transmit(command)
	if err != nil {
		return m.failed(cmd, err)
	}
	// After a SELECT that failed, a new channel is still not at the session's file.
	m.isNew = m.isNew && cmd.INS == apdu.Select && !selected(r.SW)
	m.justChecked = isRisky(cmd)
	m.selection.follow(cmd, r.SW)
	if cmd.INS == apdu.UpdateBinary && m.selection.isAtICCID() && !m.selection.strayed {
		if m.iccid, err = m.channel.readICCID(); err != nil {
			return nil, m.inDoubt(err)
		}
	}
	return r.Bytes(), nil
}

// failed handles a command that got no status word.
func (m *Modem) failed(cmd apdu.Command, err error) ([]byte, error) {
	switch {
	case errors.Is(err, errClosed):
		return nil, m.unsent(err)
	case !isRefusal(err):
		return nil, m.inDoubt(err)
	}
	// A refusal does not say whether the card had the command, nor whether the channel is still ours.
	renewErr := m.renew()
	switch {
	case renewErr == nil && link.Repeatable(cmd):
		return status(apdu.TechnicalProblem), nil
	case renewErr == nil:
		return nil, fmt.Errorf("the modem at %s answered %s with %w; some modems do not pass that command on", m.device, cmd.INS, err)
	default:
		return nil, m.inDoubt(renewErr)
	}
}

// selectBySession selects an application by CCHO, since a modem may tie a session to its AID.
func (m *Modem) selectBySession(cmd apdu.Command) ([]byte, error) {
	const occurrenceMask = 0x03 // CCHO can ask only for the first
	before := m.way.aid
	if len(cmd.Data) > 0 && cmd.P2&occurrenceMask == 0 {
		m.way.aid = bytes.Clone(cmd.Data)
		var err error
		if !bytes.Equal(before, m.way.aid) || !m.isNew && !m.selection.isIn(before) {
			err = m.reopen()
		}
		if err == nil {
			m.selection.follow(cmd, apdu.OK)
			cmd.P1, cmd.Data = selectADF.P1, selectADF.Data // for the FCP, which CCHO does not give
			return m.send(cmd, cmd.Bytes())
		}
		if !isRefusal(err) {
			return nil, m.unsent(err)
		}
		m.way.aid = before
		if err := m.renew(); err != nil {
			return nil, m.unsent(err)
		}
	}
	// The modem does not say why it refused, so the card itself is asked. If the modem refuses that too, a guess
	// at an AID is taken to be wrong. A whole AID comes from EF_DIR, and that application must not seem absent.
	response, err := m.send(cmd, cmd.Bytes())
	isGuess := len(cmd.Data) <= len(codec.USIM.Prefix())
	if isGuess && bytes.Equal(response, status(apdu.TechnicalProblem)) {
		return status(apdu.FileNotFound), nil
	}
	return response, err
}

// unsent words the error for a command that the card never got, and gives it a reason that tells the session so.
func (m *Modem) unsent(err error) error {
	if errors.Is(err, errClosed) {
		m.forgetChannels()
	}
	if errors.Is(err, errClosed) || errors.Is(err, errNotRestored) || isRefusal(err) {
		return cardio.NoCard.Errorf("the modem at %s has lost its card, or restarted it: %w", m.device, err)
	}
	if errors.Is(err, cardio.NoCard) {
		return err
	}
	return cardio.Unavailable.Errorf("%w", cardio.NoCard.Errorf("%w", err))
}

// inDoubt is unsent for a command that the card may have run. Its error must not have NoCard in it.
func (m *Modem) inDoubt(err error) error {
	err = m.unsent(err)
	if cardio.ReasonOf(err) == cardio.Unavailable {
		return cardio.Unavailable.Errorf("%s", err.Error())
	}
	return errors.New(err.Error())
}
