package fusefs

import (
	"context"
	"sync"
	"syscall"

	"github.com/hanwen/go-fuse/v2/fs"
	"github.com/hanwen/go-fuse/v2/fuse"
)

const (
	blockSize = 4096
	// beyondAnyContent is the size that a lookup gives to a file beside MF. The first page
	// that comes back short corrects it, and stat never sees it, since the kernel may not cache it.
	beyondAnyContent = 64 << 20
	// streamSize is the size of a stream. At size 0 the kernel would give sendfile an end of file without asking.
	streamSize = blockSize
	// streamFlags keep bash's read from taking more than one line and seeking back. They
	// also keep the position at 0, so that sendfile never takes itself to be past the end.
	streamFlags = fuse.FOPEN_DIRECT_IO | fuse.FOPEN_NONSEEKABLE | fuse.FOPEN_STREAM | fuse.FOPEN_NOFLUSH
	// errnoUseRead refuses a paged read. Programs answer it by falling back from sendfile or splice to read.
	errnoUseRead = syscall.EINVAL
)

// pagedReads tells the reads that fill the page cache, for sendfile, splice and
// mmap, from those of read(2). go-fuse's nodes are not given the flag that differs.
type pagedReads struct {
	fuse.RawFileSystem

	running sync.Map // by a request's Done channel
}

func (p *pagedReads) Read(done <-chan struct{}, in *fuse.ReadIn, dest []byte) (fuse.ReadResult, fuse.Status) {
	if in.ReadFlags&fuse.READ_LOCKOWNER == 0 { // only a direct read belongs to a process
		p.running.Store(done, true)
		defer p.running.Delete(done)
	}
	return p.RawFileSystem.Read(done, in, dest)
}

func (p *pagedReads) include(request context.Context) bool {
	_, paged := p.running.Load(request.Done())
	return paged
}

// announceSize makes the kernel take a file to be at least as long as its content. Storing the last
// byte is the only way to tell it unasked, and the kernel drops that page again when the open returns.
func announceSize(inode *fs.Inode, content []byte) {
	if last := len(content) - 1; last >= 0 {
		_ = inode.WriteCache(int64(last), content[last:]) // this fails only once the mount is gone
	}
}
