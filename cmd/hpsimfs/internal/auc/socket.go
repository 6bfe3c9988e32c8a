package auc

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"strings"
	"syscall"
	"time"
)

const (
	network = "unixgram"
	// maxPath is what sockaddr_un holds.
	maxPath = 107
	// maxRequest is well over the longest request, which has 86 bytes.
	maxRequest = 256
	// replyWait keeps a client that reads no replies from stalling the others.
	replyWait = 100 * time.Millisecond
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
		return nil, fmt.Errorf("the path of a socket has at most %d bytes", maxPath)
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
	defer s.conn.Close()
	defer os.Remove(s.path)
	stop := context.AfterFunc(ctx, func() { _ = s.conn.SetReadDeadline(time.Now()) })
	defer stop()
	request := make([]byte, maxRequest+1)
	for {
		n, client, err := s.conn.ReadFromUnix(request)
		if ctx.Err() != nil {
			return nil
		}
		if err != nil {
			return err
		}
		if n > maxRequest {
			n = 0 // its end is lost, so its start must not pass for a request
		}
		reply := centre.answer(string(request[:n]))
		if err := s.send(reply, client); err != nil {
			centre.log(fmt.Sprintf("the reply was not sent: %v", err))
		}
	}
}

func (s *Socket) send(reply string, client *net.UnixAddr) error {
	if reply == "" {
		return nil
	}
	if client == nil {
		return errors.New("the client's socket has no name")
	}
	if err := s.conn.SetWriteDeadline(time.Now().Add(replyWait)); err != nil {
		return err
	}
	_, err := s.conn.WriteToUnix([]byte(reply), client)
	return err
}
