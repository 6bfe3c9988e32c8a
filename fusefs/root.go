package fusefs

import (
	"context"
	"sync/atomic"
	"syscall"

	"github.com/hanwen/go-fuse/v2/fs"
	"github.com/hanwen/go-fuse/v2/fuse"
)

// rootNode is the mount point. Nothing in it but MF waits for the card.
type rootNode struct {
	fixedNode

	generation atomic.Uint64 // of the inodes of ctl
}

var (
	_ fs.NodeLookuper  = (*rootNode)(nil)
	_ fs.NodeReaddirer = (*rootNode)(nil)
	_ fs.NodeGetattrer = (*rootNode)(nil)
)

// rootFile is a file beside MF.
type rootFile interface {
	fs.InodeEmbedder
	fs.NodeGetattrer
}

func (n *rootNode) Getattr(_ context.Context, _ fs.FileHandle, out *fuse.AttrOut) syscall.Errno {
	setAttr(&out.Attr, modeDir, 0, n.server.willCache(&n.Inode))
	out.SetTimeout(forever)
	return 0
}

// Readdir leaves out events, whose end never comes, so that tar and grep -r finish.
func (n *rootNode) Readdir(context.Context) (fs.DirStream, syscall.Errno) {
	var entries []fuse.DirEntry
	for _, name := range []string{"ctl", "ctl.json", "status.json", "toolkit.json"} {
		entries = append(entries, dirEntry("", name, false))
	}
	if n.server.session.Status().ATR != nil {
		entries = append(entries, dirEntry("", "MF", true))
	}
	return fs.NewListDirStream(entries), 0
}

func (n *rootNode) Lookup(ctx context.Context, name string, out *fuse.EntryOut) (*fs.Inode, syscall.Errno) {
	s := n.server
	attr := stableAttr(name, false)
	var file rootFile
	switch name {
	case "MF":
		return s.lookup(ctx, &n.Inode, name, out)
	case "ctl", "ctl.json":
		file, attr.Gen = n.idleCtl(name)
	case "status.json":
		file = &reportNode{fixedNode{server: s}, s.statusJSON}
	case "toolkit.json":
		file = &reportNode{fixedNode{server: s}, s.options.Toolkit}
	case "events":
		file = &eventsNode{fixedNode{server: s}}
	default:
		return nil, syscall.ENOENT
	}
	if attr.Gen == 0 {
		out.SetEntryTimeout(forever)
	}
	var stat fuse.AttrOut
	errno := file.Getattr(ctx, nil, &stat)
	out.Attr = stat.Attr
	return n.NewInode(ctx, file, attr), errno
}

// idleCtl returns a ctl that no one is writing to. The kernel lets one write to an
// inode run at a time, and no signal ends the wait for it, so a writer that shared
// an inode would be stuck behind another's batch, or behind a card that hangs.
func (n *rootNode) idleCtl(name string) (_ *ctlNode, generation uint64) {
	if inode := n.GetChild(name); inode != nil {
		if ctl, ok := inode.Operations().(*ctlNode); ok && ctl.writers.Load() == 0 {
			return ctl, inode.StableAttr().Gen
		}
	}
	return &ctlNode{fixedNode: fixedNode{server: n.server}, json: name != "ctl"}, n.generation.Add(1)
}

// Setxattr is how Unmount asks the server to end, and learns that it has.
func (n *rootNode) Setxattr(_ context.Context, attribute string, _ []byte, _ uint32) syscall.Errno {
	if attribute != unmountAttribute {
		return syscall.ENOTSUP
	}
	n.server.end()
	<-n.server.closed
	return 0
}
