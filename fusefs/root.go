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

	generation atomic.Uint64 // of the inodes of the files beside MF
}

var (
	_ fs.NodeLookuper  = (*rootNode)(nil)
	_ fs.NodeReaddirer = (*rootNode)(nil)
	_ fs.NodeGetattrer = (*rootNode)(nil)
)

func (n *rootNode) Getattr(_ context.Context, _ fs.FileHandle, out *fuse.AttrOut) syscall.Errno {
	setAttr(&out.Attr, modeDir, 0, n.server.willCache(&n.Inode))
	out.SetTimeout(forever)
	return 0
}

// Readdir leaves out events, whose end never comes, so that tar and grep -r finish.
func (n *rootNode) Readdir(context.Context) (fs.DirStream, syscall.Errno) {
	var entries []fuse.DirEntry
	for _, name := range []string{"ctl", "ctl.json", "status.json", "toolkit.json"} {
		entries = append(entries, n.server.inodes.dirEntry("", name, false))
	}
	if n.server.session.Status().AID != nil {
		entries = append(entries, n.server.inodes.dirEntry("", "MF", true))
	}
	return fs.NewListDirStream(entries), 0
}

// Lookup gives a file beside MF a new inode each time, so that no two opens share one. They would
// share its size and its pages, though their contents differ. And the kernel lets one write to an inode
// run at a time, and no signal ends that wait, so a writer of ctl would be stuck behind another's batch.
func (n *rootNode) Lookup(ctx context.Context, name string, out *fuse.EntryOut) (*fs.Inode, syscall.Errno) {
	s := n.server
	kind := uint32(syscall.S_IFREG)
	mode := uint32(modeRead)
	var file fs.InodeEmbedder
	switch {
	case name == "MF":
		return n.lookupMF(ctx, out)
	case name == "ctl", name == "ctl.json":
		file = &ctlNode{fixedNode: fixedNode{server: s, path: name}, json: name != "ctl"}
		mode |= modeWrite
	case name == "status.json":
		file = &reportNode{fixedNode: fixedNode{server: s, path: name}, render: s.statusJSON}
	case name == "toolkit.json":
		file = &reportNode{fixedNode: fixedNode{server: s, path: name}, render: s.options.Toolkit}
	case name == "events" && s.canPipeTo(ctx):
		file = &eventsLink{fixedNode{server: s, path: name}}
		kind = syscall.S_IFLNK
	case name == "events":
		file = &eventsNode{fixedNode{server: s, path: name}}
	default:
		return nil, syscall.ENOENT
	}
	attr := s.inodes.stableAttr(name, false)
	attr.Mode = kind
	attr.Gen = n.generation.Add(1)
	setAttr(&out.Attr, mode, beyondAnyContent, s.lastChange())
	return n.NewInode(ctx, file, attr), 0
}

// lookupMF does not wait for a card that is there. The kernel has locked the root meanwhile, which would hold up the files beside MF.
func (n *rootNode) lookupMF(ctx context.Context, out *fuse.EntryOut) (*fs.Inode, syscall.Errno) {
	s := n.server
	if s.session.Status().AID == nil {
		return s.lookup(ctx, &n.Inode, "MF", out)
	}
	setAttr(&out.Attr, modeDir, 0, s.lastChange())
	out.SetEntryTimeout(forever)
	return n.NewInode(ctx, &cardNode{fixedNode: fixedNode{server: s, path: "MF"}}, s.inodes.stableAttr("MF", true)), 0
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
