package fusefs

import (
	"context"
	"errors"
	"hash/fnv"
	"syscall"
	"time"

	"github.com/hanwen/go-fuse/v2/fs"
	"github.com/hanwen/go-fuse/v2/fuse"

	"hpsimfs/cardio"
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

	path string // from the mount point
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
func (n *cardNode) with(ctx context.Context, f func(*cardio.Card, entry) error) error {
	return n.server.session.Do(ctx, func(c *cardio.Card) error {
		e, err := resolve(c, n.path)
		if err != nil {
			return err
		}
		if e.isDir() != n.IsDir() {
			return errReplaced
		}
		return f(c, e)
	})
}

// stableAttr gives a path the same inode number for as long as the mount lasts.
func stableAttr(path string, isDir bool) fs.StableAttr {
	hash := fnv.New64a()
	hash.Write([]byte(path))
	attr := fs.StableAttr{Mode: syscall.S_IFREG, Ino: hash.Sum64()>>2 + 2}
	if isDir {
		attr.Mode = syscall.S_IFDIR
	}
	return attr
}

func setAttr(out *fuse.Attr, mode uint32, size int, modified time.Time) {
	out.Mode, out.Size, out.Nlink = mode, uint64(size), 1
	out.SetTimes(&modified, &modified, &modified)
}

// stat gives a JSON sibling that cannot be read the size 0.
func (e entry) stat(c *cardio.Card) (mode uint32, size int) {
	if e.isDir() {
		return modeDir, 0
	}
	if e.json {
		content, _ := e.content(c)
		size = len(content)
	} else if fcp, err := c.FCP(e.path); err == nil {
		size = fcp.ContentSize()
	}
	read, write := c.Access(e.path)
	if read {
		mode |= modeRead
	}
	if write {
		mode |= modeWrite
	}
	return mode, size
}

// lookup leaves the attributes uncached. Only Getattr can promise to take them back.
func (s *Server) lookup(ctx context.Context, parent *fs.Inode, path string, out *fuse.EntryOut) (*fs.Inode, syscall.Errno) {
	var e entry
	modified := s.lastChange(nil)
	err := s.session.Do(ctx, func(c *cardio.Card) (err error) {
		if e, err = resolve(c, path); err == nil {
			mode, size := e.stat(c)
			setAttr(&out.Attr, mode, size, modified)
		}
		return err
	})
	if err != nil {
		return nil, s.refuse(err)
	}
	if !s.session.Status().Shared {
		out.SetEntryTimeout(forever)
	}
	return parent.NewInode(ctx, &cardNode{fixedNode{server: s}, path}, stableAttr(path, e.isDir())), 0
}

func (n *cardNode) Lookup(ctx context.Context, name string, out *fuse.EntryOut) (*fs.Inode, syscall.Errno) {
	return n.server.lookup(ctx, &n.Inode, n.path+"/"+name, out)
}

func (n *cardNode) Getattr(ctx context.Context, _ fs.FileHandle, out *fuse.AttrOut) syscall.Errno {
	modified := n.server.lastChange(&n.Inode)
	if !n.server.session.Status().Shared {
		out.SetTimeout(forever)
	}
	return n.server.refuse(n.with(ctx, func(c *cardio.Card, e entry) error {
		mode, size := e.stat(c)
		setAttr(&out.Attr, mode, size, modified)
		return nil
	}))
}

// Access goes by the mode bits even for root, because the card does.
func (n *cardNode) Access(ctx context.Context, mask uint32) syscall.Errno {
	var out fuse.AttrOut
	errno := n.Getattr(ctx, nil, &out)
	if errno == 0 && mask&^(out.Mode>>6) != 0 {
		return syscall.EACCES
	}
	return errno
}

func (n *cardNode) Readdir(ctx context.Context) (fs.DirStream, syscall.Errno) {
	var list []listed
	err := n.with(ctx, func(c *cardio.Card, e entry) (err error) {
		list, err = e.list(c, n.server.options.Scan)
		return err
	})
	return dirStream(n.path+"/", list), n.server.refuse(err)
}

func dirStream(prefix string, list []listed) fs.DirStream {
	entries := make([]fuse.DirEntry, len(list))
	for i, l := range list {
		attr := stableAttr(prefix+l.name, l.isDir)
		entries[i] = fuse.DirEntry{Name: l.name, Mode: attr.Mode, Ino: attr.Ino}
	}
	return fs.NewListDirStream(entries)
}
