package fusefs

import (
	"context"
	"sync"
	"sync/atomic"
	"syscall"

	"github.com/hanwen/go-fuse/v2/fs"
	"github.com/hanwen/go-fuse/v2/fuse"

	"hpsimfs/cardio"
	"hpsimfs/codec/text"
)

type statusFields struct {
	State       cardio.State `json:"state"`
	Backend     string       `json:"backend"`
	Reader      *string      `json:"reader"`
	ATR         *string      `json:"atr"`
	ICCID       *string      `json:"iccid"`
	Application *string      `json:"application"`
	AID         *string      `json:"aid"`
	PIN         keyFields    `json:"pin"`
	ADM         keyFields    `json:"adm"`
	APDUs       int64        `json:"apdus"`
	LastError   *string      `json:"last_error"`
}

type keyFields struct {
	Enabled  *bool `json:"enabled"`
	Verified bool  `json:"verified"`
	Tries    *int  `json:"tries"`
}

func orNull(s string) *string {
	if s == "" {
		return nil
	}
	return new(text.Printable(s))
}

func keyFieldsOf(k cardio.KeyState) keyFields {
	f := keyFields{Enabled: &k.Enabled, Verified: k.Verified}
	if k.Tries >= 0 {
		f.Tries = &k.Tries
	}
	return f
}

func (s *Server) statusJSON() []byte {
	s.session.AskTries()
	now := s.session.Status()
	f := statusFields{
		State:       now.State,
		Backend:     s.options.Backend,
		Reader:      orNull(now.Reader),
		ATR:         orNull(text.Hex(now.ATR).String()),
		ICCID:       orNull(now.ICCID),
		Application: orNull(now.Application),
		AID:         orNull(text.Hex(now.AID).String()),
		APDUs:       now.APDUs,
	}
	if now.AID != nil {
		f.PIN, f.ADM = keyFieldsOf(now.PIN), keyFieldsOf(now.ADM)
	}
	if now.LastError != nil {
		f.LastError = orNull(now.LastError.Error())
	}
	return text.JSON(f)
}

// reportNode is a file that is made anew for each reader.
type reportNode struct {
	fixedNode

	render func() []byte
	// measured is the content whose size the kernel was told last, and so the one that its pages must hold.
	measured atomic.Pointer[[]byte]
}

var _ fs.NodeOpener = (*reportNode)(nil)

func (n *reportNode) Getattr(_ context.Context, _ fs.FileHandle, out *fuse.AttrOut) syscall.Errno {
	content := n.render()
	n.measured.Store(&content)
	setAttr(&out.Attr, modeRead, len(content), n.server.lastChange())
	return 0
}

func (n *fixedNode) refuseWriter(flags uint32) syscall.Errno {
	if flags&syscall.O_ACCMODE != syscall.O_RDONLY {
		return n.server.refuse(cardio.NotAllowed.Errorf("%s can only be read", n.path))
	}
	return 0
}

func (n *reportNode) Open(_ context.Context, flags uint32) (fs.FileHandle, uint32, syscall.Errno) {
	return &reportHandle{node: n}, fuse.FOPEN_DIRECT_IO | fuse.FOPEN_NOFLUSH, n.refuseWriter(flags)
}

func (n *reportNode) contentFor(request context.Context) []byte {
	measured := n.measured.Load()
	if measured != nil && n.server.paged.include(request) {
		return *measured
	}
	return n.render()
}

type reportHandle struct {
	node *reportNode

	mu      sync.Mutex // guards the rest
	content []byte
	epoch   uint64
}

func (h *reportHandle) Read(ctx context.Context, dest []byte, offset int64) (fuse.ReadResult, syscall.Errno) {
	h.mu.Lock()
	defer h.mu.Unlock()
	epoch := h.node.server.session.Status().Epoch
	if offset == 0 || h.content == nil {
		h.content = h.node.contentFor(ctx)
		h.epoch = epoch
	}
	if epoch != h.epoch && offset < int64(len(h.content)) {
		return nil, errnoOf(errCardGone)
	}
	return readAt(h.content, dest, offset), 0
}
