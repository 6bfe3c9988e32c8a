package pcsc

import (
	"cmp"
	"errors"
	"math/bits"
	"time"

	"hpsimfs/codec/apdu"
)

// kind is what a card is.
type kind string

const (
	uicc      kind = "a UICC"
	gsmSIM    kind = "a GSM SIM"
	otherCard kind = "another kind of card, such as a security token"
)

// probeLimit is how long a card may take to power up and say what it is.
const probeLimit = 5 * time.Second

// HoldsSIM reports whether the card in a slot is a UICC or a GSM SIM, rather than a security
// token or the like. It leaves the card as it was. It fails if the card is mute, as an
// empty SAM slot is, or if the card must be asked and another program has it.
func HoldsSIM(slot Slot) (bool, error) {
	found, err := identify(establish, slot)
	return found == uicc || found == gsmSIM, explain(err, slot.Name)
}

// identify asks a card what it is, unless its ATR says.
func identify(establish func() (service, error), slot Slot) (kind, error) {
	switch {
	case slot.State == "mute":
		return "", unresponsiveCard
	case isUICCsATR(slot.ATR):
		return uicc, nil
	}
	type result struct {
		kind kind
		err  error
	}
	// No call of PC/SC can be cancelled, so the probe runs in a goroutine, and clears up after itself.
	done := make(chan result, 1)
	go func() {
		found, err := probe(establish, slot.Name)
		done <- result{found, err}
	}()
	select {
	case r := <-done:
		return r.kind, r.err
	case <-time.After(probeLimit):
	}
	if slot.State == "in-use" {
		return "", heldInTransaction(slot.Name)
	}
	return "", unresponsiveCard
}

// isUICCsATR reports whether an ATR is just as TS 102 221 6.3 describes it. Some
// UICCs have another. Many tokens meet one or two of its conditions.
func isUICCsATR(atr []byte) bool {
	const (
		hasTA, hasTD, hasAny = 0x10, 0x80, 0xF0 // the bytes that follow T0 or a TD (ISO/IEC 7816-3 8.2.2)
		protocolMask         = 0x0F
		global               = 15
	)
	offersT0 := false
	hasClassIndicator := false
	at := 1 // T0, and then each TD
	for at < len(atr) && atr[at]&hasTD != 0 {
		at += bits.OnesCount8(atr[at] & hasAny)
		if at >= len(atr) {
			return false
		}
		protocol := atr[at] & protocolMask
		offersT0 = offersT0 || protocol == 0
		hasClassIndicator = hasClassIndicator || (protocol == global && atr[at]&hasTA != 0) // 6.3.3
	}
	if at >= len(atr) {
		return false
	}
	historical := atr[min(at+1+bits.OnesCount8(atr[at]&hasAny), len(atr)):]
	return offersT0 && hasClassIndicator && areUICCsHistoricalBytes(historical)
}

// areUICCsHistoricalBytes is TS 102 221 6.3.1.
func areUICCsHistoricalBytes(b []byte) bool {
	const compactTLV, cardDataService, cardCapabilities = 0x80, 0x31, 0x73
	return len(b) >= 4 && b[0] == compactTLV && b[1] == cardDataService && b[3] == cardCapabilities
}

// probe sends STATUS, which changes nothing (TS 102 221 11.1.2), over a shared connection.
func probe(establish func() (service, error), reader string) (kind, error) {
	svc, err := establish()
	if err != nil {
		return "", err
	}
	defer svc.Release()
	t1, err := svc.Connect(reader, shareShared)
	if err != nil {
		return "", err
	}
	defer svc.Disconnect(leaveCard)

	sw, err := statusOf(svc, t1, apdu.New(apdu.Status, 0, apdu.ReturnNothing, nil, 0))
	switch {
	case err != nil:
		return "", err
	case sw.Success(), sw.Warning(), sw == apdu.ToolkitBusy:
		return uicc, nil
	case sw != apdu.UnknownClass:
		return otherCard, nil
	}

	// This card heeds the class, so only a GSM SIM will run a command of GSM's (TS 51.011 9.2.1, 9.4.1).
	const gsmClass, gsmResponseWaiting = 0xA0, 0x9F00
	sw, err = statusOf(svc, t1, apdu.Command{CLA: gsmClass, INS: apdu.Select, Data: apdu.MF.Bytes()})
	switch {
	case err != nil:
		return "", err
	case sw.Group() == gsmResponseWaiting, sw.Success():
		return gsmSIM, nil
	default:
		return otherCard, nil
	}
}

// statusOf sends a command, and returns its status word.
func statusOf(svc service, t1 bool, cmd apdu.Command) (apdu.SW, error) {
	command := cmd.TPDU()
	if t1 {
		command = cmd.Bytes()
	}
	raw, err := svc.Transmit(command)
	if errors.Is(err, notTransacted) && reset(svc) == nil { // a card of any kind says no more until it is reset
		raw, err = svc.Transmit(command)
	}
	if errors.Is(err, notTransacted) {
		return 0, cmp.Or(reset(svc), error(unresponsiveCard))
	}
	if err != nil {
		return 0, err
	}
	response, err := apdu.ParseResponse(raw)
	if err != nil {
		return 0, unresponsiveCard
	}
	return response.SW, nil
}
