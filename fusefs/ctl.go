package fusefs

import (
	"context"
	"math"
	"sync"
	"syscall"

	"github.com/hanwen/go-fuse/v2/fs"
	"github.com/hanwen/go-fuse/v2/fuse"

	"hpsimfs/fusefs/internal/ctl"
)

// ctlNode is ctl or ctl.json. They differ only in how replies are written.
type ctlNode struct {
	fixedNode

	json bool
}

var _ fs.NodeOpener = (*ctlNode)(nil)

func (s *Server) latestReplies() *ctl.Log {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.latest
}

func (n *ctlNode) Getattr(_ context.Context, f fs.FileHandle, out *fuse.AttrOut) syscall.Errno {
	epoch := n.server.session.Status().Epoch
	h, isOpen := f.(*ctlHandle)
	var size int
	switch {
	case !isOpen:
		size = n.server.latestReplies().Size(epoch, n.json)
	case h.access == syscall.O_RDWR:
		size = streamSize
	default:
		size = h.replies.Size(epoch, n.json)
	}
	setAttr(&out.Attr, modeRead|modeWrite, size, n.server.lastChange())
	return 0
}

func (n *ctlNode) Open(_ context.Context, flags uint32) (fs.FileHandle, uint32, syscall.Errno) {
	s := n.server
	h := &ctlHandle{node: n, access: flags & syscall.O_ACCMODE, cursor: ctl.Cursor{JSON: n.json}}
	if h.access == syscall.O_RDONLY {
		h.replies = s.latestReplies()
		return h, fuse.FOPEN_DIRECT_IO | fuse.FOPEN_NOFLUSH, 0
	}
	writeOnly := h.access == syscall.O_WRONLY
	h.replies = &ctl.Log{}
	h.writer = ctl.NewWriter(s.session, h.replies, writeOnly)
	if writeOnly {
		s.mu.Lock()
		s.latest = h.replies
		s.mu.Unlock()
	}
	return h, streamFlags, 0
}

// ctlHandle is a reader of the latest replies, a writer, or a private conversation.
type ctlHandle struct {
	node    *ctlNode
	access  uint32
	replies *ctl.Log
	cursor  ctl.Cursor // guarded by the replies' lock

	mu     sync.Mutex  // guards the writer
	writer *ctl.Writer // nil for a reader
}

var (
	_ fs.FileReader   = (*ctlHandle)(nil)
	_ fs.FileWriter   = (*ctlHandle)(nil)
	_ fs.FileReleaser = (*ctlHandle)(nil)
)

// Read ignores the offset in a conversation, where writes move it too.
func (h *ctlHandle) Read(ctx context.Context, dest []byte, offset int64) (fuse.ReadResult, syscall.Errno) {
	s := h.node.server
	epoch := s.session.Status().Epoch
	var n int
	switch {
	case h.access != syscall.O_RDWR:
		n = h.replies.ReadAt(epoch, &h.cursor, dest, int(min(offset, math.MaxInt))) // an int may have 32 bits
	case s.paged.include(ctx):
		return nil, errnoUseRead
	default:
		n = h.replies.Take(epoch, &h.cursor, dest)
	}
	return fuse.ReadResultData(dest[:n]), 0
}

func (h *ctlHandle) Write(request context.Context, data []byte, _ int64) (uint32, syscall.Errno) {
	h.mu.Lock()
	defer h.mu.Unlock()
	ctx, release := whileCallerStays(request)
	defer release()
	n, err := h.writer.Write(ctx, data, func() bool { return request.Err() != nil })
	return uint32(n), errnoOf(err)
}

func (h *ctlHandle) Release(context.Context) syscall.Errno {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.writer != nil {
		h.writer.Close()
	}
	return 0
}
