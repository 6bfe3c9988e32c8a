package fusefs

import (
	"context"
	"sync"
	"syscall"

	"github.com/hanwen/go-fuse/v2/fs"
	"github.com/hanwen/go-fuse/v2/fuse"

	"hpsimfs/cardio"
)

// stateEvent is a link in the chain of states, so that a slow reader misses none.
type stateEvent struct {
	state cardio.State
	over  chan struct{} // closed once next is set
	next  *stateEvent
}

func newStateEvent(state cardio.State) *stateEvent {
	return &stateEvent{state: state, over: make(chan struct{})}
}

// then returns the end of the chain, after adding a state that differs.
func (e *stateEvent) then(state cardio.State) *stateEvent {
	if state == e.state {
		return e
	}
	e.next = newStateEvent(state)
	close(e.over)
	return e.next
}

// eventsNode gives the state on one line, and then a line for each change, as it happens.
// It serves the callers that an [eventsLink] cannot.
type eventsNode struct{ fixedNode }

var _ fs.NodeOpener = (*eventsNode)(nil)

func (n *eventsNode) Getattr(_ context.Context, _ fs.FileHandle, out *fuse.AttrOut) syscall.Errno {
	setAttr(&out.Attr, modeRead, streamSize, n.server.lastChange())
	return 0
}

func (n *eventsNode) Open(_ context.Context, flags uint32) (fs.FileHandle, uint32, syscall.Errno) {
	s := n.server
	s.mu.Lock()
	now := s.state
	s.mu.Unlock()
	h := &eventsHandle{server: s, event: now, unread: []byte(now.state + "\n")}
	return h, streamFlags, n.refuseWriter(flags)
}

type eventsHandle struct {
	server *Server

	mu     sync.Mutex // guards the rest
	event  *stateEvent
	unread []byte
}

func (h *eventsHandle) Read(ctx context.Context, dest []byte, _ int64) (fuse.ReadResult, syscall.Errno) {
	if h.server.paged.include(ctx) {
		return nil, errnoUseRead
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	if len(h.unread) == 0 {
		select {
		case <-h.event.over:
			h.event = h.event.next
			h.unread = []byte(h.event.state + "\n")
		case <-h.server.ending:
		case <-ctx.Done():
			return nil, syscall.EINTR
		}
	}
	n := copy(dest, h.unread)
	h.unread = h.unread[n:]
	return fuse.ReadResultData(dest[:n]), 0
}
