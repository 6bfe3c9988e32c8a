package modem

import (
	"cmp"
	"encoding/hex"
	"errors"
	"fmt"
	"iter"
	"slices"
	"strings"

	"hpsimfs/cardio"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

// discover finds the way in which this modem opens a channel, and leaves one open. It tries
// the commands themselves, since some modems fail a probe with =? for a command that they have.
func (m *Modem) discover() error {
	// CSIM comes first: it opens a channel without an AID, and passes on the card's own answer to a SELECT by AID.
	byCSIM := m.try(method{})
	lacksStatus := byCSIM == nil && !m.channel.passesStatus()
	if !isRefusal(byCSIM) && !lacksStatus {
		return byCSIM
	}
	byCCHO := m.tryCCHO(false)
	if errors.Is(byCCHO, errUnusable) {
		byCCHO = m.tryCCHO(true)
	}
	if !isRefusal(byCCHO) {
		return byCCHO
	}
	if lacksStatus { // CSIM without STATUS is better than nothing
		byCSIM = m.try(method{})
	}
	if !isRefusal(byCSIM) {
		return byCSIM
	}
	return m.diagnose(fmt.Errorf("CSIM gave %w, and CCHO gave %w", byCSIM, byCCHO))
}

// passesStatus reports whether the modem passes STATUS on. Some do so only for CGLA, and an inspection needs it.
func (c *channel) passesStatus() bool {
	r, err := c.exchange(apdu.New(apdu.Status, 0, apdu.ReturnNothing, nil, 0))
	return r.SW.Success() || errors.Is(err, simBusy)
}

// tryCCHO returns the first refusal, unless some AID opens a channel.
func (m *Modem) tryCCHO(rawClass bool) (first error) {
	for aid := range m.port.applications() {
		err := m.try(method{aid, rawClass})
		if !isRefusal(err) || errors.Is(err, errUnusable) { // another AID would fare no better
			return err
		}
		first = cmp.Or(first, err)
	}
	return first
}

// errUnusable is inside the refusal of a modem that opens a channel, and then fails a command there.
const errUnusable refusal = "a channel that does not work"

func (m *Modem) try(how method) error {
	m.method = how
	m.iccid, m.iccidKnown = "", false
	err := m.open(false)
	if err == nil {
		err = m.identify()
	}
	if err == nil {
		err = m.confirmMethod()
	}
	if m.channel != nil && (isRefusal(err) || errors.Is(err, errClosed)) {
		m.closeChannels()
		return fmt.Errorf("%w: %w", errUnusable, err)
	}
	return err
}

// confirmMethod looks for the faults that a first channel does not show.
func (m *Modem) confirmMethod() (err error) {
	if m.method.aid != nil {
		// If the first session has led to the basic channel after all, the second finds EF_ICCID current there.
		err = m.open(false)
	} else {
		// Some modems open a channel by CSIM, and then refuse to select an application there. Any status word will do.
		_, err = m.channel.run(apdu.New(apdu.Select, apdu.SelectByAID, apdu.ReturnNothing, codec.USIM.Prefix(), 0))
	}
	return err
}

// needsLe reports whether a command that has data gets data back only if it has Le too, as under T=1.
func (c *channel) needsLe() (bool, error) {
	r, err := c.run(apdu.New(apdu.Select, apdu.SelectByFID, apdu.ReturnFCP, apdu.MF.Bytes(), 0))
	return r.SW == apdu.OK && len(r.Data) == 0, err
}

// applications yields AIDs that CCHO may open. Any will do, since every channel reaches the MF.
func (p *port) applications() iter.Seq[[]byte] {
	sources := []func() [][]byte{
		p.listByCUAD,
		func() [][]byte { return [][]byte{codec.USIM.Prefix(), codec.HPSIM.Prefix(), codec.ISIM.Prefix()} },
		p.listByCRSM,
	}
	return func(yield func([]byte) bool) {
		for _, source := range sources {
			for _, aid := range source() {
				if !yield(aid) {
					return
				}
			}
		}
	}
}

// listByCUAD asks the modem for EF_DIR (TS 27.007 8.49). After a failure it has nothing.
func (p *port) listByCUAD() [][]byte {
	value, _ := p.ask("AT+CUAD", "+CUAD")
	return parseAIDs(value)
}

// listByCRSM has the modem read the first records of EF_DIR, which it selects by itself (TS 27.007 8.18).
func (p *port) listByCRSM() (aids [][]byte) {
	const enough = 4
	ask := func(ins apdu.Instruction, p1, p2, p3 int) string {
		value, _ := p.ask(fmt.Sprintf("AT+CRSM=%d,%d,%d,%d,%d", byte(ins), uint16(codec.FIDDir), p1, p2, p3), "+CRSM")
		return value[strings.LastIndex(value, ",")+1:] // the status word comes before the data
	}
	raw, _ := hex.DecodeString(unquote(ask(apdu.GetResponse, 0, 0, 0)))
	fcp, _ := apdu.ParseFCP(raw) // what does not parse has no records
	for record := range min(fcp.Records, enough) {
		aids = append(aids, parseAIDs(ask(apdu.ReadRecord, record+1, apdu.AbsoluteRecord, fcp.RecordLength))...)
	}
	return aids
}

// parseAIDs reads the templates of EF_DIR, with or without the padding of their records (TS 102 221 13.1).
func parseAIDs(value string) (aids [][]byte) {
	const tagApplication = 0x61
	for field := range strings.SplitSeq(value, ",") {
		b, _ := hex.DecodeString(unquote(field)) // what comes before any damage is still of use
		for len(b) >= 2 {
			if b[0] != tagApplication {
				b = b[1:]
				continue
			}
			end := min(2+int(b[1]), len(b))
			if aid := codec.DirAID(b[:end]); aid != nil {
				aids = append(aids, slices.Clone(aid))
			}
			b = b[end:]
		}
	}
	return aids
}

// diagnose says why a modem gives no channel, and what the user can do.
func (m *Modem) diagnose(failure error) error {
	// A plain ERROR tells nothing, so the modem is asked how the card is (TS 27.007 8.3).
	state, err := m.port.ask("AT+CPIN?", "+CPIN")
	if err != nil && !isRefusal(err) {
		return err
	}
	is := func(code refusal) bool { return errors.Is(failure, code) || errors.Is(err, code) }
	const ifAllInUse = "If all channels are in use, as after runs that were killed, restart the modem (AT+CFUN=1,1, or unplug it)"
	switch {
	case errors.Is(failure, errNoFreeChannel): // the card has answered, so it is there and awake, whatever the modem says to CCHO
	// Some modems call any refusal by the card a failure of it.
	case is(simNotInserted) || is(simFailure) && state != "READY" || state == "NOT INSERTED" || state == "SIM REMOVED":
		return cardio.NoCard.Errorf("the modem at %s has no card that it can read; insert one, and restart the modem if it does not notice", m.device)
	case is(simBusy) || state == "NOT READY":
		return cardio.NoCard.Errorf("the modem at %s is busy with its card, or still starting it; try again in some seconds", m.device)
	case is(simPINRequired) || is(simPUKRequired) || state == "SIM PIN" || state == "SIM PUK":
		return cardio.Unavailable.Errorf("the modem at %s gives no logical channel until it has the card's PIN or PUK; give it that with AT+CPIN", m.device)
	case is(notAllowed):
		return cardio.Unavailable.Errorf("the modem at %s gives no logical channel (%v), as when it has put the card to sleep; "+
			"AT+ECSIMSLEEP=0 wakes some, and AT+CFUN=1 others. %s", m.device, failure, ifAllInUse)
	case state == "":
		return cardio.Unavailable.Errorf("the modem at %s gives no logical channel (%v), and does not say whether it has a card; if it has no card, "+
			"insert one. %s. If this modem has no channels, put the card in a reader", m.device, failure, ifAllInUse)
	}
	return cardio.Unavailable.Errorf("the modem at %s gives no logical channel (%v), and its basic channel is not safe to share. "+
		"%s. If this modem has none, put the card in a reader", m.device, failure, ifAllInUse)
}
