package fusefs

import (
	"context"
	"sync"
	"sync/atomic"
	"syscall"

	"github.com/hanwen/go-fuse/v2/fs"
	"github.com/hanwen/go-fuse/v2/fuse"

	"hpsimfs/fusefs/internal/ctl"
)

// streamFlags keep bash's read from taking more than one line and seeking back.
const streamFlags = fuse.FOPEN_DIRECT_IO | fuse.FOPEN_NONSEEKABLE | fuse.FOPEN_NOFLUSH

// ctlNode is ctl or ctl.json. They differ only in how replies are written.
type ctlNode struct {
	fixedNode

	json    bool
	writers atomic.Int32
}

var _ fs.NodeOpener = (*ctlNode)(nil)

func (s *Server) latestReplies() *ctl.Log {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.latest
}

func (n *ctlNode) Getattr(_ context.Context, _ fs.FileHandle, out *fuse.AttrOut) syscall.Errno {
	size := n.server.latestReplies().Size(n.server.session.Status().Epoch, n.json)
	setAttr(&out.Attr, modeRead|modeWrite, size, n.server.lastChange())
	return 0
}

func (n *ctlNode) Open(_ context.Context, flags uint32) (fs.FileHandle, uint32, syscall.Errno) {
	s := n.server
	h := &ctlHandle{node: n, access: flags & syscall.O_ACCMODE, cursor: ctl.Cursor{JSON: n.json}}
	if h.access == syscall.O_RDONLY {
		h.replies = s.latestReplies()
		return h, streamFlags &^ fuse.FOPEN_NONSEEKABLE, 0
	}
	writeOnly := h.access == syscall.O_WRONLY
	h.replies = &ctl.Log{}
	h.writer = ctl.NewWriter(s.session, h.replies, writeOnly)
	if writeOnly {
		s.mu.Lock()
		s.latest = h.replies
		s.mu.Unlock()
	}
	n.writers.Add(1)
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
func (h *ctlHandle) Read(_ context.Context, dest []byte, offset int64) (fuse.ReadResult, syscall.Errno) {
	epoch := h.node.server.session.Status().Epoch
	var n int
	if h.access == syscall.O_RDWR {
		n = h.replies.Take(epoch, &h.cursor, dest)
	} else {
		n = h.replies.ReadAt(epoch, &h.cursor, dest, int(offset))
	}
	return fuse.ReadResultData(dest[:n]), 0
}

func (h *ctlHandle) Write(ctx context.Context, data []byte, _ int64) (uint32, syscall.Errno) {
	h.mu.Lock()
	defer h.mu.Unlock()
	n, err := h.writer.Write(ctx, data)
	return uint32(n), errnoOf(err)
}

func (h *ctlHandle) Release(context.Context) syscall.Errno {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.writer != nil {
		h.node.writers.Add(-1)
		h.writer.Close()
	}
	return 0
}
