package fusefs

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"syscall"
	"time"

	"github.com/hanwen/go-fuse/v2/fs"
	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"

	"hpsimfs/cardio"
)

const (
	// arrivalLimit is how long a pipe keeps its name if no one reads it. A stat follows the link too, and opens nothing.
	arrivalLimit = 5 * time.Second
	// arrivalPace and departurePace are how often a pipe looks whether its reader has come, and gone.
	arrivalPace   = 20 * time.Millisecond
	departurePace = time.Second
	// maxPipes keeps a loop of stats from using up the descriptors that the card needs.
	maxPipes = 256
)

// eventsLink is events as a link to a named pipe, which is a new one each time that the link is followed.
// Nothing but a pipe can be waited for with a timeout: go-fuse answers no POLL, and bash ignores `read -t` on a regular file.
type eventsLink struct{ fixedNode }

var _ fs.NodeReadlinker = (*eventsLink)(nil)

// canPipeTo reports whether a request's caller would find a pipe. One in a container has a temporary directory of its own.
func (s *Server) canPipeTo(request context.Context) bool {
	dir := os.TempDir()
	usable := filepath.IsAbs(dir) && unix.Access(dir, unix.W_OK) == nil
	if !usable || s.openPipes.Load() >= maxPipes {
		return false
	}
	caller, _ := fuse.FromContext(request) // every request has one
	ours, ourErr := os.Stat(dir)
	theirs, theirErr := os.Stat(fmt.Sprintf("/proc/%d/root%s", caller.Pid, dir))
	return ourErr == nil && theirErr == nil && os.SameFile(ours, theirs)
}

func (n *eventsLink) Getattr(_ context.Context, _ fs.FileHandle, out *fuse.AttrOut) syscall.Errno {
	setAttr(&out.Attr, modeRead, 0, n.server.lastChange())
	return 0
}

func (n *eventsLink) Readlink(context.Context) ([]byte, syscall.Errno) {
	s := n.server
	s.mu.Lock()
	defer s.mu.Unlock()
	select {
	case <-s.ending: // Close waits for the pipes that there are
		return nil, syscall.ENOTCONN
	default:
	}
	p, err := newEventsPipe(s.state)
	if err != nil {
		return nil, s.refuse(cardio.Unavailable.Errorf("events cannot make a pipe in %s: %w", os.TempDir(), err))
	}
	s.openPipes.Add(1)
	s.pipes.Go(func() {
		defer s.openPipes.Add(-1)
		defer p.close()
		p.feed(s.ending)
	})
	return []byte(p.path), 0
}

// eventsPipe brings the states to one reader.
type eventsPipe struct {
	path   string
	writer int
	// standIn is a read end of our own, which keeps the pipe writable until the reader comes. It is nil after that.
	standIn *os.File

	event *stateEvent // the latest that was sent
	sent  int         // bytes
}

func newEventsPipe(first *stateEvent) (*eventsPipe, error) {
	p := &eventsPipe{path: filepath.Join(os.TempDir(), fsName+"-events-"+rand.Text())}
	err := unix.Mkfifo(p.path, modeRead|modeWrite)
	if err != nil {
		return nil, err
	}
	p.standIn, err = os.OpenFile(p.path, os.O_RDONLY|unix.O_NONBLOCK, 0)
	if err != nil {
		return nil, errors.Join(err, os.Remove(p.path))
	}
	p.writer, err = unix.Open(p.path, unix.O_WRONLY|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	if err != nil {
		p.unname()
		return nil, err
	}
	if err := errors.Join(unix.Fchmod(p.writer, modeRead), p.send(first)); err != nil {
		p.close()
		return nil, err
	}
	return p, nil
}

// send writes a whole line, or nothing if the pipe is full.
func (p *eventsPipe) send(event *stateEvent) error {
	n, err := unix.Write(p.writer, []byte(event.state+"\n"))
	if err != nil {
		return err
	}
	p.event = event
	p.sent += n
	return nil
}

// feed sends each change, until the reader or the mount has gone.
func (p *eventsPipe) feed(ending <-chan struct{}) {
	deadline := time.Now().Add(arrivalLimit)
	var sendErr error
	for {
		if p.wasRead() || time.Now().After(deadline) {
			p.unname()
		}
		if p.deserted() {
			return
		}
		pace := departurePace
		if p.standIn != nil {
			pace = arrivalPace
		}
		changed := p.event.over
		if sendErr != nil {
			changed = nil // the pipe is full, and the chain keeps the states until the reader has read some
		}
		select {
		case <-changed:
			sendErr = p.send(p.event.next)
		case <-time.After(pace):
			sendErr = nil
		case <-ending:
			return
		}
	}
}

func (p *eventsPipe) wasRead() bool {
	waiting, err := unix.IoctlGetUint32(p.writer, unix.TIOCINQ) // FIONREAD by another name
	return err == nil && int(waiting) < p.sent
}

func (p *eventsPipe) deserted() bool {
	state := []unix.PollFd{{Fd: int32(p.writer)}}
	_, err := unix.Poll(state, 0)
	return err == nil && state[0].Revents&unix.POLLERR != 0
}

// unname leaves the pipe to those who have opened it.
func (p *eventsPipe) unname() {
	if p.standIn != nil {
		_ = os.Remove(p.path) // a cleaner of the directory may have been quicker
		p.standIn.Close()
		p.standIn = nil
	}
}

// close takes back what is unread, so that no one is told `ready` by a mount that has ended.
func (p *eventsPipe) close() {
	p.unname()
	defer unix.Close(p.writer)
	reader, err := unix.Open(fmt.Sprint("/proc/self/fd/", p.writer), unix.O_RDONLY|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	if err != nil {
		return
	}
	defer unix.Close(reader)
	unread := make([]byte, blockSize)
	for err == nil { // an empty pipe gives EAGAIN
		_, err = unix.Read(reader, unread)
	}
}
