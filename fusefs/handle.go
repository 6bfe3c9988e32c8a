package fusefs

import (
	"bytes"
	"context"
	"sync"
	"syscall"
	"time"

	"github.com/hanwen/go-fuse/v2/fs"
	"github.com/hanwen/go-fuse/v2/fuse"

	"hpsimfs/cardio"
	"hpsimfs/cardio/tree"
)

var errCardGone = cardio.NoCard.Errorf("the card was removed or reset after this file was opened")

// cardHandle is an open file of the card. It belongs to the card that it was opened on.
type cardHandle struct {
	node     *cardNode
	epoch    uint64
	readOnly bool
	// opened is the content whose size the open announced. It is nil if nothing was read.
	opened []byte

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
	readOnly := flags&syscall.O_ACCMODE == syscall.O_RDONLY
	h := &cardHandle{node: n, readOnly: readOnly, readAt: n.server.lastChange()}
	openFlags := uint32(fuse.FOPEN_DIRECT_IO)
	if readOnly {
		openFlags |= fuse.FOPEN_NOFLUSH
	} else {
		h.whole = flags&syscall.O_TRUNC != 0
		h.appending = flags&syscall.O_APPEND != 0
	}
	err := n.with(ctx, func(c *cardio.Card, e tree.Entry) error {
		h.epoch = c.Epoch()
		if readOnly {
			return h.load(c, e)
		}
		if flags&syscall.O_ACCMODE == syscall.O_RDWR {
			_ = h.load(c, e) // a file that cannot be read may still be written
		}
		fcp, err := c.FCP(e.Path)
		h.empty = fcp.ContentSize() == 0
		return err
	})
	if err != nil {
		return nil, 0, n.server.refuse(err)
	}
	h.opened = h.content
	announceSize(&n.Inode, h.opened)
	if !readOnly {
		n.writers.Add(1)
	}
	return h, openFlags, 0
}

func (h *cardHandle) load(c *cardio.Card, e tree.Entry) (err error) {
	h.content, err = e.Content(c)
	return err
}

func (h *cardHandle) with(ctx context.Context, f func(*cardio.Card, tree.Entry) error) error {
	if h.node.server.session.Status().Epoch != h.epoch {
		return errCardGone
	}
	return h.node.with(ctx, func(c *cardio.Card, e tree.Entry) error {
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
	status := server.session.Status()
	modified := server.lastChange()
	mayHaveChanged := !h.readAt.Equal(modified) || status.Shared && h.wasRead
	// A reader in the middle of the file keeps the content that it began with.
	stale := status.Epoch != h.epoch || offset == 0 && mayHaveChanged
	if h.content == nil || stale {
		h.content = nil
		h.readAt = modified
		if err := h.with(ctx, h.load); err != nil {
			return nil, server.refuse(err)
		}
	}
	sizeInDoubt := !bytes.Equal(h.content, h.opened)
	if sizeInDoubt && server.paged.include(ctx) {
		return nil, errnoUseRead
	}
	h.wasRead = true
	return readAt(h.content, dest, offset), 0
}

func readAt(content, dest []byte, offset int64) fuse.ReadResult {
	start := min(offset, int64(len(content)))
	n := copy(dest, content[start:])
	return fuse.ReadResultData(dest[:n])
}
