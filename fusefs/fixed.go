package fusefs

import (
	"context"
	"os"
	"syscall"

	"github.com/hanwen/go-fuse/v2/fs"
	"github.com/hanwen/go-fuse/v2/fuse"

	"hpsimfs/cardio"
)

// fixedNode is the base of every node. It refuses to change the shape of the
// tree, some of which go-fuse would otherwise let succeed.
type fixedNode struct {
	fs.Inode

	server *Server
	path   string // from the mount point
}

var _ interface {
	fs.NodeCreater
	fs.NodeMkdirer
	fs.NodeMknoder
	fs.NodeSymlinker
	fs.NodeLinker
	fs.NodeUnlinker
	fs.NodeRmdirer
	fs.NodeRenamer
	fs.NodeSetattrer
	fs.NodeSetxattrer
	fs.NodeFsyncer
	fs.NodeStatfser
} = (*fixedNode)(nil)

func (n *fixedNode) fixed() syscall.Errno {
	return n.server.refuse(cardio.NotAllowed.Errorf("the files of a card cannot be created, removed or renamed; write to one in place"))
}

func (n *fixedNode) Create(context.Context, string, uint32, uint32, *fuse.EntryOut) (*fs.Inode, fs.FileHandle, uint32, syscall.Errno) {
	return nil, nil, 0, n.fixed()
}

func (n *fixedNode) Mkdir(context.Context, string, uint32, *fuse.EntryOut) (*fs.Inode, syscall.Errno) {
	return nil, n.fixed()
}

func (n *fixedNode) Mknod(context.Context, string, uint32, uint32, *fuse.EntryOut) (*fs.Inode, syscall.Errno) {
	return nil, n.fixed()
}

func (n *fixedNode) Symlink(context.Context, string, string, *fuse.EntryOut) (*fs.Inode, syscall.Errno) {
	return nil, n.fixed()
}

func (n *fixedNode) Link(context.Context, fs.InodeEmbedder, string, *fuse.EntryOut) (*fs.Inode, syscall.Errno) {
	return nil, n.fixed()
}

func (n *fixedNode) Unlink(context.Context, string) syscall.Errno { return n.fixed() }

func (n *fixedNode) Rmdir(context.Context, string) syscall.Errno { return n.fixed() }

func (n *fixedNode) Rename(context.Context, string, fs.InodeEmbedder, string, uint32) syscall.Errno {
	return n.fixed()
}

// Setattr ignores a new time, and takes the mode and owner that the file has, which editors set again.
func (n *fixedNode) Setattr(ctx context.Context, f fs.FileHandle, in *fuse.SetAttrIn, out *fuse.AttrOut) syscall.Errno {
	node, _ := n.Operations().(fs.NodeGetattrer) // every node has a Getattr
	if errno := node.Getattr(ctx, f, out); errno != 0 {
		return errno
	}
	out.Owner = fuse.Owner{Uid: uint32(os.Getuid()), Gid: uint32(os.Getgid())} // go-fuse fills these in only for Getattr
	changes := func(get func() (uint32, bool), current uint32) bool {
		value, given := get()
		return given && value != current
	}
	newMode := changes(in.GetMode, out.Mode) && !n.isModeOfACopy(in.Mode)
	if newMode || changes(in.GetUID, out.Uid) || changes(in.GetGID, out.Gid) {
		return n.server.refuse(cardio.NotAllowed.Errorf("modes and owners cannot be changed; the mode shows the card's access rules"))
	}
	size, truncated := in.GetSize()
	if h, isCardFile := f.(*cardHandle); truncated && isCardFile {
		return n.server.refuse(h.truncate(size, out.Size))
	}
	return 0
}

// isModeOfACopy reports whether a mode is one that a file had under other keys, and
// comes while the file is being written. That is how cp -a puts back a copy.
func (n *fixedNode) isModeOfACopy(mode uint32) bool {
	file, isCardFile := n.Operations().(*cardNode)
	othersBits := mode &^ (syscall.S_IFMT | modeRead | modeWrite)
	return isCardFile && file.writers.Load() > 0 && othersBits == 0
}

// Statfs gives nominal figures, and never waits for the card. df hides a filesystem
// that has no blocks, and file managers do not write to one that has none free.
func (*fixedNode) Statfs(_ context.Context, out *fuse.StatfsOut) syscall.Errno {
	const nominal = 4096
	*out = fuse.StatfsOut{
		Bsize: blockSize, Frsize: blockSize, NameLen: syscall.NAME_MAX,
		Blocks: nominal, Bfree: nominal, Bavail: nominal, Files: nominal, Ffree: nominal,
	}
	return 0
}

func (*fixedNode) Setxattr(context.Context, string, []byte, uint32) syscall.Errno {
	return syscall.ENOTSUP
}

// Fsync has nothing to do, since a write reaches the card before it returns.
func (*fixedNode) Fsync(context.Context, fs.FileHandle, uint32) syscall.Errno { return 0 }
