package fusefs

import (
	"sync"
	"syscall"

	"github.com/hanwen/go-fuse/v2/fs"
	"github.com/hanwen/go-fuse/v2/fuse"
)

const rootInode = 1

// inodeTable gives a path the same inode number for as long as the mount lasts. It counts, rather than hashes,
// because a 32-bit program without large file support gets EOVERFLOW from stat and readdir for a number over 32 bits.
type inodeTable struct {
	mu      sync.Mutex
	numbers map[string]uint64
}

// stableAttr takes only the path of a file that exists, so that the table stays as small as the card.
func (t *inodeTable) stableAttr(path string, isDir bool) fs.StableAttr {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.numbers[path] == 0 {
		t.numbers[path] = rootInode + 1 + uint64(len(t.numbers))
	}
	attr := fs.StableAttr{Mode: syscall.S_IFREG, Ino: t.numbers[path]}
	if isDir {
		attr.Mode = syscall.S_IFDIR
	}
	return attr
}

func (t *inodeTable) dirEntry(prefix, name string, isDir bool) fuse.DirEntry {
	attr := t.stableAttr(prefix+name, isDir)
	return fuse.DirEntry{Name: name, Mode: attr.Mode, Ino: attr.Ino}
}
