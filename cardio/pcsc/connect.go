package pcsc

import (
	"slices"
	"time"

	"hpsimfs/cardio"
)

// How long a connection waits for another program's transaction. Both limits end before a session takes the reader for
// hung. A shared connection is expected to wait. An exclusive one would most likely get a sharing violation after the wait.
const (
	sharedWaitLimit    = 20 * time.Second
	exclusiveWaitLimit = 3 * time.Second
)

// attempt is a connection that is being made. Its other fields are set once done is closed.
type attempt struct {
	done chan struct{}

	svc        service
	connection cardio.Connection
	err        error
}

// connectWithinLimit connects to the chosen reader, with a new context, since none survives a restart of pcscd.
// SCardConnect blocks during another program's transaction, and cannot be cancelled, so it runs in a goroutine.
func (r *reader) connectWithinLimit() (service, cardio.Connection, error) {
	if r.stillBlocked() {
		return nil, cardio.Connection{}, heldInTransaction(r.name)
	}
	svc, err := r.establish()
	if err != nil {
		return nil, cardio.Connection{}, err
	}
	a := &attempt{done: make(chan struct{}), svc: svc, connection: cardio.Connection{Reader: r.name, Shared: r.shared}}
	go a.run()

	limit := exclusiveWaitLimit
	if r.shared {
		limit = sharedWaitLimit
	}
	select {
	case <-a.done:
	case <-time.After(limit):
		if r.inUse() { // or else the card is slow to power up
			r.abandoned = a.abandon()
			return nil, cardio.Connection{}, heldInTransaction(r.name)
		}
		<-a.done
	}
	return a.svc, a.connection, a.err
}

// run connects, or releases the context.
func (a *attempt) run() {
	defer close(a.done)
	mode := shareExclusive
	if a.connection.Shared {
		mode = shareShared
	}
	a.connection.T1, a.err = a.svc.Connect(a.connection.Reader, mode)
	if a.err != nil {
		a.svc.Release()
		return
	}
	a.connection.ATR, a.err = a.svc.Status()
	if a.err != nil {
		disconnectAndRelease(a.svc)
	}
}

// abandon disconnects if the attempt succeeds after all. The channel is closed when the attempt has ended and is cleaned up.
func (a *attempt) abandon() <-chan struct{} {
	gone := make(chan struct{})
	go func() {
		defer close(gone)
		<-a.done
		if a.err == nil {
			disconnectAndRelease(a.svc)
		}
	}()
	return gone
}

// stillBlocked reports whether an abandoned attempt still waits. Each takes up one of pcscd's threads.
func (r *reader) stillBlocked() bool {
	select {
	case <-r.abandoned:
		return false
	default:
		return r.abandoned != nil
	}
}

func (r *reader) inUse() bool {
	slots, _ := listWith(r.establish) // without pcscd, the attempt fails by itself
	return slices.ContainsFunc(slots, func(s Slot) bool { return s.Name == r.name && s.State == "in-use" })
}
