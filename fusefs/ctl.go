package fusefs

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/hanwen/go-fuse/v2/fs"
	"github.com/hanwen/go-fuse/v2/fuse"

	"hpsimfs/cardio"
)

const (
	// streamFlags keep bash's read from taking more than one line and seeking back.
	streamFlags = fuse.FOPEN_DIRECT_IO | fuse.FOPEN_NONSEEKABLE | fuse.FOPEN_NOFLUSH
	// batchPatience is how long a batch goes on in spite of a signal.
	batchPatience = time.Second
)

// ctlNode is ctl or ctl.json. They differ only in how replies are written.
type ctlNode struct {
	fixedNode

	json    bool
	writers atomic.Int32
}

var _ fs.NodeOpener = (*ctlNode)(nil)

func (s *Server) latestReplies() *replyLog {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.latest
}

func (n *ctlNode) Getattr(_ context.Context, _ fs.FileHandle, out *fuse.AttrOut) syscall.Errno {
	size := n.server.latestReplies().size(n.server.session.Status().Epoch, n.json)
	setAttr(&out.Attr, modeRead|modeWrite, size, n.server.lastChange(nil))
	return 0
}

func (n *ctlNode) Open(_ context.Context, flags uint32) (fs.FileHandle, uint32, syscall.Errno) {
	h := &ctlHandle{node: n, access: flags & syscall.O_ACCMODE, replies: &replyLog{}, cursor: cursor{json: n.json}}
	switch s := n.server; h.access {
	case syscall.O_RDONLY:
		h.replies = s.latestReplies()
		return h, streamFlags &^ fuse.FOPEN_NONSEEKABLE, 0
	case syscall.O_WRONLY:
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
	replies *replyLog
	cursor  cursor // guarded by the replies' lock

	mu     sync.Mutex // guards the rest
	parser parser
	failed syscall.Errno
}

var (
	_ fs.FileReader   = (*ctlHandle)(nil)
	_ fs.FileWriter   = (*ctlHandle)(nil)
	_ fs.FileReleaser = (*ctlHandle)(nil)
)

// Read ignores the offset in a conversation, where writes move it too.
func (h *ctlHandle) Read(_ context.Context, dest []byte, offset int64) (fuse.ReadResult, syscall.Errno) {
	epoch := h.node.server.session.Status().Epoch
	if h.access == syscall.O_RDWR {
		return fuse.ReadResultData(dest[:h.replies.take(epoch, &h.cursor, dest)]), 0
	}
	return fuse.ReadResultData(dest[:h.replies.readAt(epoch, &h.cursor, dest, int(offset))]), 0
}

func (h *ctlHandle) Write(ctx context.Context, data []byte, _ int64) (uint32, syscall.Errno) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.failed != 0 {
		return 0, h.failed
	}
	defer func() { h.replies.setUnfinished(h.access == syscall.O_WRONLY && h.parser.unfinished()) }()
	started := time.Now()
	for done := 0; done < len(data); {
		before := h.parser
		req, n, err := h.parser.next(data[done:], done == 0)
		if err == nil && req != nil {
			err = h.run(ctx, req, done > 0 && ctx.Err() != nil && time.Since(started) > batchPatience)
		}
		if errors.Is(err, cardio.Interrupted) {
			// This request was not sent, so the writer may offer it again.
			if h.parser = before; done == 0 {
				return 0, syscall.EINTR
			}
			return uint32(done), 0
		}
		if err != nil {
			return 0, h.fail(req, err)
		}
		done += n
	}
	return uint32(len(data)), 0
}

func (h *ctlHandle) run(ctx context.Context, req request, interrupted bool) error {
	if interrupted {
		return cardio.Interrupted
	}
	if h.replies.count() >= maxReplies {
		return cardio.BadRequest.Errorf("%d replies are unread; read them, or open ctl again", maxReplies)
	}
	r, epoch, err := req.run(ctx, h.node.server.session)
	if _, isReset := req.(resetRequest); isReset && !errors.Is(err, cardio.Interrupted) {
		h.replies.clear()
	}
	if err == nil {
		h.replies.add(epoch, r)
	}
	return err
}

// fail ends a batch. A write-only open stays failed, because buffered writers send the same bytes again.
func (h *ctlHandle) fail(req request, err error) syscall.Errno {
	server, r := h.node.server, failureReply(req, err)
	server.session.Report(err)
	if h.replies.count() <= maxReplies {
		h.replies.add(server.session.Status().Epoch, r)
	}
	errno := errnoOf(r.failure.reason.Errorf("%w", err))
	if h.parser = (parser{}); h.access == syscall.O_WRONLY {
		h.failed = errno
	}
	return errno
}

func (h *ctlHandle) Release(context.Context) syscall.Errno {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.access != syscall.O_RDONLY {
		h.node.writers.Add(-1)
	}
	if h.parser.unfinished() {
		h.node.server.session.Report(errUnfinished)
	}
	return 0
}
