// Package pcsc is a PC/SC reader as a [cardio.Reader], through the system's pcscd.
// It loads libpcsclite on first use, so it builds without C headers, and a
// program that never uses it runs without the library.
package pcsc

import (
	"errors"
	"fmt"

	"hpsimfs/cardio"
)

// service is one PC/SC context. Its methods are the SCard calls of the same names.
type service interface {
	Release()
	Cancel()
	ListReaders() ([]string, error)
	// GetStatusChange waits until a reader's flags differ from those given, and updates them.
	GetStatusChange(states []readerState) error
	Connect(reader string, mode shareMode) (t1 bool, err error)
	// Reconnect is a cold reset: it switches the card's power off, and on again.
	Reconnect() (t1 bool, err error)
	Disconnect(then disposition)
	Status() (atr []byte, err error)
	BeginTransaction() error
	EndTransaction()
	Transmit(command []byte) ([]byte, error)
}

// shareMode says who else may use a card that is connected to.
type shareMode uint

const (
	shareExclusive shareMode = 1
	shareShared    shareMode = 2
	shareDirect    shareMode = 3 // to the reader itself, even if it is empty
)

// disposition is what becomes of a card when its connection ends.
type disposition uint

const (
	leaveCard   disposition = 0
	unpowerCard disposition = 2
)

type readerState struct {
	name  string
	flags uint // with a count of insertions and removals above bit 16
	atr   []byte
}

// Flags of a reader's state.
const (
	stateChanged   = 0x0002
	statePresent   = 0x0020
	stateExclusive = 0x0080
	stateInUse     = 0x0100
	stateMute      = 0x0200
	stateUnpowered = 0x0400
	eventShift     = 16
)

// code is a return value of PC/SC.
type code uint32

const (
	invalidHandle     code = 0x80100003
	unknownReader     code = 0x80100009
	timedOut          code = 0x8010000A
	sharingViolation  code = 0x8010000B
	noSmartcard       code = 0x8010000C
	protocolMismatch  code = 0x8010000F
	invalidValue      code = 0x80100011
	commError         code = 0x80100013
	notTransacted     code = 0x80100016
	readerUnavailable code = 0x80100017
	noService         code = 0x8010001D
	serviceStopped    code = 0x8010001E
	noReaders         code = 0x8010002E
	unresponsiveCard  code = 0x80100066
	unpoweredCard     code = 0x80100067
	cardWasReset      code = 0x80100068
	cardWasRemoved    code = 0x80100069
	securityViolation code = 0x8010006A
)

func (c code) Error() string { return fmt.Sprintf("PC/SC error %#x", uint32(c)) }

// inTransaction is the kind of cardio.ErrBusy that PC/SC has no code for, since it waits.
type inTransaction struct{ reader string }

func (e inTransaction) Error() string {
	return fmt.Sprintf("another program holds the card in a transaction, in %q; try again when it has finished, or close it", e.reader)
}

func (inTransaction) Unwrap() error { return cardio.ErrBusy }

func heldInTransaction(reader string) error {
	return cardio.Unavailable.Errorf("%w", inTransaction{reader})
}

func needs(need cardio.Need, err error) error { return cardio.Lack{Need: need}.Mark(err) }

func noHardware(message string) error {
	return needs(cardio.NeedHardware, cardio.NoCard.Errorf("%s", message))
}

// explain names the cause of a PC/SC error, and what the user can do.
func explain(err error, reader string) error {
	c, ok := errors.AsType[code](err)
	if !ok {
		return err
	}
	switch c {
	case serviceStopped: // pcscd's answer to another version of its protocol
		return cardio.NoCard.Errorf("libpcsclite and pcscd are of different versions; restart pcscd if it was upgraded " +
			"(systemctl restart pcscd), or in a container install the libpcsclite that the host has")
	case commError:
		return cardio.NoCard.Errorf("the connection to pcscd was lost; see that it is running (systemctl status pcscd)")
	case noService:
		return noHardware("pcscd is not running; start it (systemctl start pcscd)")
	case noReaders:
		return noHardware("no card reader was found; plug one in")
	case unknownReader, readerUnavailable, invalidHandle, invalidValue: // the last is for the handle of a removed reader
		return cardio.NoCard.Errorf("the reader %q is gone; plug it in again", reader)
	case cardWasRemoved: // libccid tells of a loss of power in this way too
		return cardio.NoCard.Errorf("the card in %q was pulled, or lost its power", reader)
	case noSmartcard:
		return cardio.NoCard.Errorf("there is no card in the reader %q; insert one", reader)
	case cardWasReset:
		return cardio.CardReset.Errorf("another program reset the card in %q", reader)
	case sharingViolation:
		return needs(cardio.NeedSharing, cardio.Unavailable.Errorf("%w in %q (sharing violation); "+
			"close it (such as pySim-shell, scdaemon or another mount)", cardio.ErrBusy, reader))
	case securityViolation:
		return cardio.Unavailable.Errorf("polkit denies you access to pcscd; log in at the machine itself, or add a polkit " +
			"rule that allows org.debian.pcsc-lite.access_pcsc and org.debian.pcsc-lite.access_card")
	case unresponsiveCard, unpoweredCard, protocolMismatch:
		return cardio.Unavailable.Errorf("the card in %q does not answer; check that it is the right way round, and clean", reader)
	case notTransacted: // a timeout or a parity error
		return cardio.Unavailable.Errorf("the card in %q did not answer a command, and was reset; if this recurs, clean its contacts", reader)
	default:
		// The code is not wrapped, or a second explain would put these words round it again, with another reader's name.
		return cardio.Unavailable.Errorf("the reader %q failed (%s); try again, and see pcscd's log if this recurs (journalctl -u pcscd)", reader, c.Error())
	}
}
