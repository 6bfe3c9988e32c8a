package fusefs

import (
	"context"
	"sync"
	"syscall"
	"time"

	"github.com/hanwen/go-fuse/v2/fs"
	"github.com/hanwen/go-fuse/v2/fuse"

	"hpsimfs/cardio"
)

var errCardGone = cardio.NoCard.Errorf("the card was removed or reset after this file was opened")

// cardHandle is an open file of the card. It belongs to the card that it was opened on.
type cardHandle struct {
	node  *cardNode
	epoch uint64

	mu      sync.Mutex // guards all below
	content []byte     // as of readAt, so that a reader never sees half of a change
	readAt  time.Time
	wasRead bool
	writer
}

var (
	_ fs.FileReader   = (*cardHandle)(nil)
	_ fs.FileWriter   = (*cardHandle)(nil)
	_ fs.FileFlusher  = (*cardHandle)(nil)
	_ fs.FileReleaser = (*cardHandle)(nil)
)

// Open refuses no writer. The write does, so that every refusal reaches a shell the same way.
func (n *cardNode) Open(ctx context.Context, flags uint32) (fs.FileHandle, uint32, syscall.Errno) {
	h := &cardHandle{node: n, writer: writer{whole: flags&syscall.O_TRUNC != 0}}
	openFlags, modified := uint32(fuse.FOPEN_DIRECT_IO), n.server.lastChange(nil)
	err := n.with(ctx, func(c *cardio.Card, e entry) (err error) {
		if h.epoch = c.Epoch(); flags&syscall.O_ACCMODE == syscall.O_RDONLY {
			h.whole, h.readAt, openFlags = false, modified, openFlags|fuse.FOPEN_NOFLUSH
			h.content, err = e.content(c)
		}
		return err
	})
	return h, openFlags, n.server.refuse(err)
}

func (h *cardHandle) with(ctx context.Context, f func(*cardio.Card, entry) error) error {
	if h.node.server.session.Status().Epoch != h.epoch {
		return errCardGone
	}
	return h.node.with(ctx, func(c *cardio.Card, e entry) error {
		if c.Epoch() != h.epoch {
			return errCardGone
		}
		return f(c, e)
	})
}

func (h *cardHandle) Read(ctx context.Context, dest []byte, offset int64) (fuse.ReadResult, syscall.Errno) {
	h.mu.Lock()
	defer h.mu.Unlock()
	server := h.node.server
	status, modified := server.session.Status(), server.lastChange(nil)
	if h.content == nil || status.Epoch != h.epoch || offset == 0 && (!h.readAt.Equal(modified) || status.Shared && h.wasRead) {
		h.content, h.readAt = nil, modified
		if err := h.with(ctx, func(c *cardio.Card, e entry) (err error) {
			h.content, err = e.content(c)
			return err
		}); err != nil {
			return nil, server.refuse(err)
		}
	}
	h.wasRead = true
	return readAt(h.content, dest, offset), 0
}

func readAt(content, dest []byte, offset int64) fuse.ReadResult {
	return fuse.ReadResultData(dest[:copy(dest, content[min(offset, int64(len(content))):])])
}
