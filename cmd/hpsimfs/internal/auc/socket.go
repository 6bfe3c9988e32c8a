package auc

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"strings"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

const (
	network = "unixgram"
	// maxPath is what sockaddr_un holds.
	maxPath = 107
	// maxRequest is well over the longest request, which has 86 bytes.
	maxRequest = 256
)

// Socket is a datagram socket that only its owner can reach, since the replies hold CK and IK.
type Socket struct {
	conn *net.UnixConn
	path string
}

// Listen makes the socket. It replaces one that a killed program has left, but nothing else.
func Listen(path string) (*Socket, error) {
	if strings.HasPrefix(path, "@") {
		path = "./" + path // Go would make an abstract socket, which anyone can reach
	}
	if len(path) > maxPath {
		return nil, fmt.Errorf("the path is over the limit of %d bytes for a socket", maxPath)
	}
	if err := removeAbandoned(path); err != nil {
		return nil, err
	}
	// A chmod afterwards would leave a moment in which anyone could connect.
	defer syscall.Umask(syscall.Umask(0o177))
	conn, err := net.ListenUnixgram(network, &net.UnixAddr{Name: path})
	if errno, ok := errors.AsType[syscall.Errno](err); ok {
		return nil, errno
	}
	if err != nil {
		return nil, err
	}
	return &Socket{conn, path}, nil
}

func removeAbandoned(path string) error {
	info, err := os.Lstat(path)
	if err != nil {
		return nil // binding will say why, unless the path is simply free
	}
	if info.Mode().Type() != fs.ModeSocket {
		return errors.New("it exists, and is not a socket")
	}
	conn, err := net.DialUnix(network, nil, &net.UnixAddr{Name: path})
	if errors.Is(err, syscall.ECONNREFUSED) {
		return os.Remove(path)
	}
	if err == nil {
		_ = conn.Close() // nothing was sent
	}
	return errors.New("another program has this socket")
}

// Serve answers requests until the context ends, and then removes the socket.
func (s *Socket) Serve(ctx context.Context, centre *Centre) error {
	defer func() {
		_ = os.Remove(s.path) // the next start replaces one that is left
		_ = s.conn.Close()    // nothing is buffered
	}()
	for {
		err := s.serve(ctx, centre)
		if !errors.Is(err, errUnreadReplies) {
			return err
		}
		centre.log("a client reads no replies, so the socket is made anew; hostapd connects again by itself")
		if err := s.renew(); err != nil {
			return fmt.Errorf("making the socket anew: %w", err)
		}
	}
}

var errUnreadReplies = errors.New("unread replies fill the socket's buffer")

func (s *Socket) serve(ctx context.Context, centre *Centre) error {
	conn := s.conn
	stop := context.AfterFunc(ctx, func() { _ = conn.SetReadDeadline(time.Now()) })
	defer stop()
	request := make([]byte, maxRequest+1)
	for !s.bufferHalfFull() {
		n, client, err := conn.ReadFromUnix(request)
		if ctx.Err() != nil {
			return nil
		}
		if err != nil {
			return err
		}
		if n > maxRequest {
			n = 0 // the datagram was truncated, and its start must not be taken for a request
		}
		reply := centre.answer(string(request[:n]))
		if err := s.send(reply, client); err != nil {
			centre.log(fmt.Sprintf("the reply was not sent: %v", err))
		}
	}
	return errUnreadReplies
}

// send never waits, since a client that reads no replies would stall the others.
func (s *Socket) send(reply string, client *net.UnixAddr) error {
	if reply == "" {
		return nil
	}
	if client == nil {
		return errors.New("the client's socket has no name")
	}
	err := s.control(func(fd int) error {
		return unix.Sendto(fd, []byte(reply), unix.MSG_DONTWAIT, &unix.SockaddrUnix{Name: client.Name})
	})
	if errors.Is(err, unix.EAGAIN) {
		return errors.New("the client has not read the earlier ones")
	}
	// A reply is a write to the client's own socket, which hostapd makes under its umask.
	if errors.Is(err, unix.EACCES) {
		return fmt.Errorf("this user may not write to the client's socket, %s; run auc as hostapd's user, which is usually root", client.Name)
	}
	return err
}

// bufferHalfFull reports whether unread replies take half of the send buffer. Linux charges them to the
// sender, and sets no limit for a connected client, so one such client can block the replies to all others.
func (s *Socket) bufferHalfFull() bool {
	var unread, size int
	err := s.control(func(fd int) (err error) {
		unread, err = unix.IoctlGetInt(fd, unix.SIOCOUTQ)
		if err != nil {
			return err
		}
		size, err = unix.GetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_SNDBUF)
		return err
	})
	return err == nil && unread > size/2
}

// renew is the only way to be rid of unread replies. It drops the requests that wait at that moment.
func (s *Socket) renew() error {
	if err := os.Remove(s.path); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	fresh, err := Listen(s.path)
	if err != nil {
		return err
	}
	// Clients connect again as soon as the old socket closes, so the new one comes first.
	old := s.conn
	s.conn = fresh.conn
	return old.Close()
}

func (s *Socket) control(f func(fd int) error) error {
	raw, err := s.conn.SyscallConn()
	if err != nil {
		return err
	}
	var callErr error
	err = raw.Control(func(fd uintptr) { callErr = f(int(fd)) })
	return cmp.Or(err, callErr)
}
