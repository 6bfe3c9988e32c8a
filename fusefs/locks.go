package fusefs

import (
	"context"
	"slices"
	"sync"
	"syscall"
	"time"

	"github.com/hanwen/go-fuse/v2/fs"
	"github.com/hanwen/go-fuse/v2/fuse"
)

// releaseLag is how long a lock is waited for by a caller that does not want to wait.
// The kernel reports a close only after it has returned, so the holder may have gone already.
const releaseLag = 100 * time.Millisecond

// lock is a lock of flock or of fcntl. The two kinds do not see each other.
type lock struct {
	fuse.FileLock

	path   string
	flock  bool
	owner  uint64
	handle fs.FileHandle // its release ends the lock
}

func (l lock) overlaps(other lock) bool {
	return l.path == other.path && l.flock == other.flock && l.Start <= other.End && other.Start <= l.End
}

func (l lock) excludes(other lock) bool {
	exclusive := l.Typ == syscall.F_WRLCK || other.Typ == syscall.F_WRLCK
	return exclusive && l.owner != other.owner && l.overlaps(other)
}

// lockTable holds the locks of a mount by path. The kernel would hold them by inode, and each open of ctl has its own.
type lockTable struct {
	mu      sync.Mutex // guards the rest
	held    []lock
	changed chan struct{} // nil unless someone waits
}

func (t *lockTable) wake() {
	if t.changed != nil {
		close(t.changed)
		t.changed = nil
	}
}

// cut removes the range of l from every lock that l's owner holds.
func (t *lockTable) cut(l lock) {
	var kept []lock
	for _, old := range t.held {
		if old.owner != l.owner || !old.overlaps(l) {
			kept = append(kept, old)
			continue
		}
		if old.Start < l.Start {
			before := old
			before.End = l.Start - 1
			kept = append(kept, before)
		}
		if old.End > l.End {
			after := old
			after.Start = l.End + 1
			kept = append(kept, after)
		}
		t.wake()
	}
	t.held = kept
}

func (t *lockTable) unlock(l lock) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.cut(l)
}

func (t *lockTable) release(handle fs.FileHandle) {
	t.mu.Lock()
	defer t.mu.Unlock()
	before := len(t.held)
	t.held = slices.DeleteFunc(t.held, func(l lock) bool { return l.handle == handle })
	if len(t.held) < before {
		t.wake()
	}
}

// try returns the lock that is in the way, and a channel that is closed when it
// may have gone. If there is none the channel is nil, and with take the lock is granted.
func (t *lockTable) try(l lock, take bool) (obstacle lock, changed <-chan struct{}) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if i := slices.IndexFunc(t.held, l.excludes); i >= 0 {
		obstacle = t.held[i]
		if l.flock {
			t.cut(l) // as in flock(2), or two readers that both want to write would wait for ever
		}
		if t.changed == nil {
			t.changed = make(chan struct{})
		}
		return obstacle, t.changed
	}
	if take {
		t.cut(l)
		t.held = append(t.held, l)
	}
	return lock{}, nil
}

// await repeats try until nothing is in the way, or ctx ends.
func (t *lockTable) await(ctx context.Context, l lock, take bool) (obstacle lock, free bool) {
	for {
		obstacle, changed := t.try(l, take)
		if changed == nil {
			return lock{}, true
		}
		select {
		case <-changed:
		case <-ctx.Done():
			return obstacle, false
		}
	}
}

var _ interface {
	fs.NodeGetlker
	fs.NodeSetlker
	fs.NodeSetlkwer
	fs.NodeReleaser
} = (*fixedNode)(nil)

func (n *fixedNode) newLock(f fs.FileHandle, owner uint64, in *fuse.FileLock, flags uint32) lock {
	path := n.path
	if path == "ctl.json" {
		path = "ctl" // the two have the same replies
	}
	return lock{FileLock: *in, path: path, flock: flags&fuse.FUSE_LK_FLOCK != 0, owner: owner, handle: f}
}

func (n *fixedNode) Getlk(_ context.Context, f fs.FileHandle, owner uint64, in *fuse.FileLock, flags uint32, out *fuse.FileLock) syscall.Errno {
	briefly, cancel := context.WithTimeout(context.Background(), releaseLag)
	defer cancel()
	obstacle, free := n.server.locks.await(briefly, n.newLock(f, owner, in, flags), false)
	*out = obstacle.FileLock
	if free {
		out.Typ = syscall.F_UNLCK
	}
	return 0
}

func (n *fixedNode) Setlk(_ context.Context, f fs.FileHandle, owner uint64, in *fuse.FileLock, flags uint32) syscall.Errno {
	briefly, cancel := context.WithTimeout(context.Background(), releaseLag)
	defer cancel()
	if n.Setlkw(briefly, f, owner, in, flags) != 0 {
		return syscall.EAGAIN
	}
	return 0
}

// Setlkw gives up at any signal, which `flock -w` counts on. The kernel restarts it where the signal allows that.
func (n *fixedNode) Setlkw(ctx context.Context, f fs.FileHandle, owner uint64, in *fuse.FileLock, flags uint32) syscall.Errno {
	l := n.newLock(f, owner, in, flags)
	if l.Typ == syscall.F_UNLCK {
		n.server.locks.unlock(l)
		return 0
	}
	_, granted := n.server.locks.await(ctx, l, true)
	if !granted {
		return syscall.EINTR
	}
	return 0
}

// Release ends the locks that were taken through a handle, after the handle's own work.
func (n *fixedNode) Release(ctx context.Context, f fs.FileHandle) syscall.Errno {
	defer n.server.locks.release(f)
	if h, ok := f.(fs.FileReleaser); ok {
		return h.Release(ctx)
	}
	return 0
}
