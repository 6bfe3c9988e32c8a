// Package fusefs mounts a card as a FUSE filesystem.
//
// Open a session with [cardio.Open], check the mount point with [Prepare], and give both
// to [Mount]. Any program can then read and write the card's files, and send challenges
// to the file ctl, as docs/tree.md and docs/ctl.md describe. To end the mount, close the
// session and then the [Server]. The example does all of that with the emulated card.
//
// # For those who change this package
//
// A node of the card holds only its path, which every request looks up again in the
// session's cache. So the kernel may keep its names, and a new card or a changed EF_DIR
// needs no new tree. The kernel keeps attributes until the session reports a change,
// and never keeps contents.
//
// Any signal to a caller cancels its request's context, even a signal that the caller
// survives. So the session gets another context, which ends only when the caller is
// ending (signals.go).
//
// sendfile and splice always read through the page cache, up to the size that the kernel
// last heard. So opening a card's file tells the kernel its size, and each open of a file
// beside MF gets an inode of its own (pages.go, root.go). The kernel keeps locks by inode,
// which is why this package keeps them itself, by path (locks.go).
package fusefs

import (
	"errors"
	"fmt"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/hanwen/go-fuse/v2/fs"

	"hpsimfs/cardio"
	"hpsimfs/fusefs/internal/ctl"
)

const (
	fsName = "hpsimfs"
	// forever is how long the kernel keeps what we invalidate ourselves.
	forever = 24 * time.Hour
)

// Options are the choices for a mount.
type Options struct {
	// Backend is the name that status.json gives.
	Backend string
	// Scan adds the issuer's identifiers to listings.
	Scan bool
	// Keys adds the maker's files that hold secrets to listings.
	Keys bool
	// Toolkit, if set, returns the content of toolkit.json.
	Toolkit func() []byte
	// OthersOnly promises that only other processes open files in the mount. Without that promise, Mount
	// opens a file there once, and a process that is killed at just that moment never ends.
	OthersOnly bool
}

// Server is a mounted filesystem.
type Server struct {
	session *cardio.Session
	options Options
	root    rootNode
	mount   mountEntry
	ending  chan struct{}
	end     func() // closes ending
	closed  chan struct{}
	paged   pagedReads
	locks   lockTable
	inodes  inodeTable

	pipes     sync.WaitGroup // of the readers of events
	openPipes atomic.Int32

	mu       sync.Mutex // guards all below
	modified time.Time  // the latest change of the card, and the mtime of its files
	epoch    uint64
	statted  map[*fs.Inode]bool // the kernel holds attributes of these
	latest   *ctl.Log           // of the latest write-only open of ctl
	state    *stateEvent
}

func newServer(session *cardio.Session, options Options) *Server {
	if options.Toolkit == nil {
		options.Toolkit = func() []byte { return []byte("{}\n") }
	}
	s := &Server{
		session:  session,
		options:  options,
		ending:   make(chan struct{}),
		closed:   make(chan struct{}),
		inodes:   inodeTable{numbers: map[string]uint64{}},
		modified: time.Now(),
		statted:  map[*fs.Inode]bool{},
		latest:   &ctl.Log{},
		state:    newStateEvent(session.Status().State),
	}
	s.end = sync.OnceFunc(func() {
		s.mu.Lock() // no pipe is begun after the end
		defer s.mu.Unlock()
		close(s.ending)
	})
	s.root.server = s
	return s
}

// Mount serves a session at a directory that [Prepare] has accepted. It makes the directory if that is missing.
func Mount(dir string, session *cardio.Session, options Options) (*Server, error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, cardio.BadRequest.Errorf("cannot make the mount point: %w", err)
	}
	s := newServer(session, options)
	session.AddCures(ctl.WithCure)
	mounted, err := s.attach(dir)
	if err != nil {
		return nil, cardio.Unavailable.Errorf("FUSE cannot mount at %s: %s", dir, strings.TrimSpace(err.Error()))
	}
	s.mount, err = mountAt(dir)
	if err != nil {
		return nil, errors.Join(err, detach(dir))
	}
	session.Observe(s.cardChanged)
	s.cardChanged()
	go func() {
		mounted.Wait()
		s.end()
	}()
	return s, nil
}

// Ending is closed when the filesystem was unmounted, or [Unmount] asks for that.
// The caller then ends the card session and calls Close, which Unmount waits for.
func (s *Server) Ending() <-chan struct{} { return s.ending }

// Close takes the filesystem away, even while it is in use.
func (s *Server) Close() error {
	s.end()
	s.pipes.Wait()
	defer close(s.closed)
	if now, err := mountAt(s.mount.dir); err != nil || now != s.mount {
		return err // the mount is gone already, and what is there now is not ours
	}
	if err := detach(s.mount.dir); err != nil {
		return fmt.Errorf("unmounting %s: %w", s.mount.dir, err)
	}
	return nil
}

// cardChanged makes the kernel forget what it knows, before the request that caused the change returns.
func (s *Server) cardChanged() {
	s.mu.Lock()
	status := s.session.Status()
	stale := s.statted
	newCard := status.Epoch != s.epoch
	s.statted = map[*fs.Inode]bool{}
	s.modified = time.Now()
	s.epoch = status.Epoch
	s.state = s.state.then(status.State)
	s.mu.Unlock()
	// For attributes alone the kernel takes no lock that a request holds, so this is safe inside one.
	for inode := range stale {
		_ = inode.NotifyContent(-1, 0) // the kernel may have forgotten the inode
	}
	if newCard {
		go dropFiles(&s.root.Inode)
	}
}

// dropFiles purges the pages that mmap and sendfile leave in the kernel, and the
// names of files, which may be directories on the next card. It can wait for requests.
func dropFiles(dir *fs.Inode) {
	for name, child := range dir.Children() {
		if child.IsDir() {
			dropFiles(child)
			continue
		}
		_ = child.NotifyContent(0, 0)
		if !dir.IsRoot() {
			_ = dir.NotifyEntry(name)
		}
	}
}

// lastChange returns the time of the card's latest change.
func (s *Server) lastChange() time.Time {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.modified
}

// willCache is lastChange, and notes that the kernel is about to cache an inode's attributes.
func (s *Server) willCache(inode *fs.Inode) time.Time {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.statted[inode] = true
	return s.modified
}
