package modem

import (
	"bytes"
	"errors"
	"fmt"

	"hpsimfs/cardio"
	"hpsimfs/cardio/internal/link"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
	"hpsimfs/codec/tlv"
)

// Transmit sends a command, which the session meant for the basic channel, on our logical
// channel. See the package's comment for the commands that it answers itself.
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
	if cmd.INS == apdu.Status && !m.isForHPSIM(cmd) {
		return m.answerStatus(cmd).Bytes(), nil
	}
	var response []byte
	err = m.repeatIfLost(func() (err error) {
		response, err = m.transmit(cmd, command)
		return err
	})
	return response, err
}

func (m *Modem) transmit(cmd apdu.Command, command []byte) ([]byte, error) {
	if err := m.ensureChannel(cmd); err != nil {
		return nil, m.unsent(err)
	}
	if isByAID(cmd) && m.method.aid != nil {
		return m.selectBySession(cmd)
	}
	return m.send(cmd, command)
}

func status(sw apdu.SW) []byte { return apdu.Response{SW: sw}.Bytes() }

// keptFromCard returns the answer to a command that only the modem may send to the card.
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

// isForHPSIM reports whether a STATUS tells an HPSIM that its session has started, or will end (TS 31.104
// 5.1.1.2, 5.1.2). A modem does not use an HPSIM. Any other application gets such a STATUS only from the modem.
func (m *Modem) isForHPSIM(cmd apdu.Command) bool {
	application := m.selection.application
	return cmd.P1 != 0 && application != nil && codec.KindOf(application.Data) == codec.HPSIM
}

// answerStatus answers STATUS in the card's place, since some modems fail it on a channel. A
// session sends STATUS to learn whether the card is there, which Begin has just shown, and
// whether the card has restarted, which would have closed the channel.
func (m *Modem) answerStatus(cmd apdu.Command) apdu.Response {
	switch application := m.selection.application; {
	case cmd.P2 == apdu.ReturnNothing:
		return apdu.Response{SW: apdu.OK}
	case cmd.P2 == link.ReturnDFName && application != nil:
		return apdu.Response{Data: tlv.Encode(link.TagDFName, application.Data), SW: apdu.OK}
	default:
		return apdu.Response{SW: apdu.FunctionUnsupported}
	}
}

// isRisky reports whether a command presents a secret or writes. A challenge does no harm to another card.
func isRisky(cmd apdu.Command) bool { return !link.Repeatable(cmd) && cmd.INS != apdu.Authenticate }

// ensureChannel makes sure that there is a channel for a command, which is ours, and is on the session's card.
// Risky commands that follow each other share one check, since a new channel may cost a local PIN.
func (m *Modem) ensureChannel(cmd apdu.Command) error {
	if c := m.channel; c != nil {
		c.noteDelay()
		if isRisky(cmd) && !m.justChecked {
			c.note(doubted)
		}
		// Any command before a GET RESPONSE would lose the response.
		if c.state == ours || cmd.INS == apdu.GetResponse && c.state != gone {
			return nil
		}
	}
	return m.renew()
}

// send brings a new channel to the session's file, and sends a command there.
func (m *Modem) send(cmd apdu.Command, command []byte) ([]byte, error) {
	if m.isNew {
		if err := m.selection.restore(m.channel, cmd); err != nil {
			return nil, m.unsent(err)
		}
	}
	if usesCurrent, _ := addressing(cmd); usesCurrent && m.selection.lost {
		return status(apdu.NoCurrentEF), nil // so the session selects its file again
	}
	r, err := m.channel.transmit(cmd, command)
	if err != nil {
		return m.failed(cmd, err)
	}
	// After a SELECT that failed, a new channel is still not at the session's file.
	m.isNew = m.isNew && cmd.INS == apdu.Select && !selected(r.SW)
	m.justChecked = isRisky(cmd)
	m.selection.follow(cmd, r.SW)
	if cmd.INS == apdu.UpdateBinary && m.selection.isAtICCID() && !m.selection.moved {
		m.iccid, m.iccidKnown = "", false
		if err := m.identify(); err != nil {
			return nil, m.maybeSent(err)
		}
	}
	return r.Bytes(), nil
}

// failed handles a command that got no status word.
func (m *Modem) failed(cmd apdu.Command, err error) ([]byte, error) {
	switch {
	case errors.Is(err, errClosed), errors.Is(err, errLate) && link.Repeatable(cmd):
		return nil, m.unsent(err)
	case cmd.INS == apdu.Status && isRefusal(err): // the HPSIM works without it
		return status(apdu.FunctionUnsupported), nil
	case !isRefusal(err):
		return nil, m.maybeSent(err)
	}
	// A refusal does not say whether the card had the command, nor whether the channel is still ours.
	m.channel.note(doubted)
	renewErr := m.repeatIfLost(m.renew)
	switch {
	case renewErr == nil && link.Repeatable(cmd):
		return status(apdu.TechnicalProblem), nil
	case renewErr == nil:
		return nil, fmt.Errorf("the modem at %s answered %s with %w; some modems do not pass that command on", m.device, cmd.INS, err)
	default:
		return nil, m.maybeSent(renewErr)
	}
}

// selectBySession selects an application by CCHO, since a modem may tie a session to its AID.
func (m *Modem) selectBySession(cmd apdu.Command) ([]byte, error) {
	const occurrenceMask = 0x03 // CCHO can ask only for the first
	isFirst := len(cmd.Data) > 0 && cmd.P2&occurrenceMask == 0
	isActive := func() bool { return bytes.Equal(m.channel.application, cmd.Data) }
	if isFirst && !isActive() {
		before := m.method.aid
		m.method.aid = bytes.Clone(cmd.Data)
		err := m.reopen()
		if err != nil || !isActive() {
			m.method.aid = before
		}
		if isRefusal(err) {
			err = m.renew()
		}
		if err != nil {
			return nil, m.unsent(err)
		}
	}
	if isFirst && isActive() {
		m.selection.follow(cmd, apdu.OK)
		cmd.P1, cmd.Data = selectADF.P1, selectADF.Data // for the FCP, which CCHO does not give
		return m.send(cmd, cmd.Bytes())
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

// unsent returns the error for a command that the card never got, with the reason NoCard, which tells the session so.
func (m *Modem) unsent(err error) error {
	switch {
	case errors.Is(err, cardio.NoCard):
		return err
	case errors.Is(err, simBusy):
		return cardio.NoCard.Errorf("the modem at %s is busy with its card (%w); try again in some seconds", m.device, err)
	case errors.Is(err, errLate):
		return cardio.NoCard.Errorf("the modem at %s may have restarted its card: %w", m.device, err)
	case errors.Is(err, errClosed), errors.Is(err, errNotRestored), isRefusal(err):
		return cardio.NoCard.Errorf("the modem at %s has lost its card, or restarted it: %w", m.device, err)
	default:
		return cardio.Unavailable.Errorf("%w", cardio.NoCard.Errorf("%w", err))
	}
}

// maybeSent is like unsent, for a command that the card may have run. Its error must not have NoCard in it.
func (m *Modem) maybeSent(err error) error {
	err = m.unsent(err)
	if cardio.ReasonOf(err) == cardio.Unavailable {
		return cardio.Unavailable.Errorf("%s", err.Error())
	}
	return errors.New(err.Error())
}
