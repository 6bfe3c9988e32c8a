package fusefs

import (
	"context"
	"errors"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/hanwen/go-fuse/v2/fs"
	"github.com/hanwen/go-fuse/v2/fuse"

	"hpsimfs/cardio"
	"hpsimfs/cardio/tree"
)

// Only the owner's bits are set, since only the mounting user gets in.
const (
	modeRead  = 0o400
	modeWrite = 0o200
	// modeDir has the write bit so that a copy of the tree can be removed again.
	modeDir = 0o700
)

// errReplaced says that a name now stands for a directory instead of a file, or the reverse.
var errReplaced = errors.New("the file has been replaced")

// cardNode is a file or a directory of the card.
type cardNode struct {
	fixedNode

	writers atomic.Int32
}

var (
	_ fs.NodeLookuper    = (*cardNode)(nil)
	_ fs.NodeReaddirer   = (*cardNode)(nil)
	_ fs.NodeGetattrer   = (*cardNode)(nil)
	_ fs.NodeAccesser    = (*cardNode)(nil)
	_ fs.NodeOpener      = (*cardNode)(nil)
	_ fs.NodeGetxattrer  = (*cardNode)(nil)
	_ fs.NodeListxattrer = (*cardNode)(nil)
)

// with runs f on what the node stands for now.
func (n *cardNode) with(ctx context.Context, f func(*cardio.Card, tree.Entry) error) error {
	return n.server.do(ctx, func(c *cardio.Card) error {
		e, err := tree.Resolve(c, n.path)
		if err != nil {
			return err
		}
		if e.IsDir() != n.IsDir() {
			return errReplaced
		}
		return f(c, e)
	})
}

func setAttr(out *fuse.Attr, mode uint32, size int, modified time.Time) {
	out.Mode = mode
	out.Size = uint64(size)
	out.Nlink = 1
	out.SetTimes(&modified, &modified, &modified)
}

// stat gives a JSON sibling that is locked the size 0. A fault of the card is an error
// instead, since tar would take that size for true, and save an empty file.
func stat(c *cardio.Card, e tree.Entry) (mode uint32, size int, _ error) {
	if e.IsDir() {
		return modeDir, 0, nil
	}
	fcp, err := c.FCP(e.Path)
	size = fcp.ContentSize()
	if e.JSON {
		var content []byte
		content, err = e.Content(c)
		size = len(content)
	}
	if err != nil && cardio.ReasonOf(err) == cardio.CardError {
		return 0, 0, err
	}
	read, write := c.Access(e.Path)
	if read {
		mode |= modeRead
	}
	if write {
		mode |= modeWrite
	}
	return mode, size, nil
}

// lookup does not let the kernel cache the attributes. Only Getattr notes an inode, so that cardChanged can invalidate it.
func (s *Server) lookup(ctx context.Context, parent *fs.Inode, path string, out *fuse.EntryOut) (*fs.Inode, syscall.Errno) {
	var e tree.Entry
	modified := s.lastChange()
	err := s.do(ctx, func(c *cardio.Card) (err error) {
		e, err = tree.Resolve(c, path)
		if err != nil {
			return err
		}
		mode, size, err := stat(c, e)
		setAttr(&out.Attr, mode, size, modified)
		return err
	})
	if err != nil {
		return nil, s.refuse(err)
	}
	if !s.session.Status().Shared {
		out.SetEntryTimeout(forever)
	}
	return parent.NewInode(ctx, &cardNode{fixedNode: fixedNode{server: s, path: path}}, s.inodes.stableAttr(path, e.IsDir())), 0
}

func (n *cardNode) Lookup(ctx context.Context, name string, out *fuse.EntryOut) (*fs.Inode, syscall.Errno) {
	return n.server.lookup(ctx, &n.Inode, n.path+"/"+name, out)
}

func (n *cardNode) Getattr(ctx context.Context, _ fs.FileHandle, out *fuse.AttrOut) syscall.Errno {
	modified := n.server.willCache(&n.Inode)
	if !n.server.session.Status().Shared {
		out.SetTimeout(forever)
	}
	return n.server.refuse(n.with(ctx, func(c *cardio.Card, e tree.Entry) error {
		mode, size, err := stat(c, e)
		setAttr(&out.Attr, mode, size, modified)
		return err
	}))
}

// Access goes by the mode bits even for root, because the card does.
func (n *cardNode) Access(ctx context.Context, mask uint32) syscall.Errno {
	var out fuse.AttrOut
	errno := n.Getattr(ctx, nil, &out)
	allowed := out.Mode >> 6 // the owner's bits, where the mask has them
	if errno == 0 && mask&^allowed != 0 {
		return syscall.EACCES
	}
	return errno
}

func (n *cardNode) Readdir(request context.Context) (fs.DirStream, syscall.Errno) {
	ctx, release := whileCallerStays(request)
	defer release()
	view := tree.NewView(n.server.session, tree.Options{Scan: n.server.options.Scan, Keys: n.server.options.Keys})
	var dir tree.Entry
	err := n.with(request, func(_ *cardio.Card, e tree.Entry) error {
		dir = e
		return nil
	})
	if err != nil {
		return nil, n.server.refuse(err)
	}
	items, err := view.List(ctx, dir)
	if err != nil {
		return nil, n.server.refuse(err)
	}
	entries := make([]fuse.DirEntry, len(items))
	for i, item := range items {
		entries[i] = n.server.inodes.dirEntry(n.path+"/", item.Name, item.IsDir())
		if item.Err != nil && !item.JSON {
			n.server.session.Report(item.Err)
		}
	}
	return fs.NewListDirStream(entries), 0
}
