package fusefs

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"log"
	"os"
	"os/exec"

	"github.com/hanwen/go-fuse/v2/fs"
	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"
)

// maxRead is small because the kernel faults in as much of a reader's buffer as one request may fill, and cat's has 32 pages.
const maxRead = "max_read=4096"

// attach mounts the tree and starts to serve it.
func (s *Server) attach(dir string) (*fuse.Server, error) {
	options := &fs.Options{
		MountOptions: fuse.MountOptions{
			Name: fsName, FsName: fsName, DisableSplice: true, EnableLocks: true,
			// With READDIRPLUS a plain ls would read every file, for the sizes of the JSON.
			DisableReadDirPlus: true,
			// A short page tells the kernel where a file ends, but only if the pages are read one by one.
			SyncRead: true, MaxReadAhead: blockSize,
			Options:           []string{maxRead},
			ExtraCapabilities: fuse.CAP_ATOMIC_O_TRUNC,
			Logger:            log.New(io.Discard, "", 0),
		},
		NullPermissions: true, UID: uint32(os.Getuid()), GID: uint32(os.Getgid()),
		RootStableAttr: &fs.StableAttr{Ino: rootInode},
	}
	s.paged.RawFileSystem = fs.NewNodeFS(&s.root, options)
	options.DirectMount = os.Geteuid() == 0
	target := dir
	if !options.DirectMount {
		device, err := fusermount(dir)
		if err != nil {
			return nil, err
		}
		target = fmt.Sprint("/dev/fd/", device) // go-fuse takes over a mount that is named so
	}
	mounted, err := fuse.NewServer(&s.paged, target, &options.MountOptions)
	if err != nil {
		return nil, err
	}
	go mounted.Serve()
	if s.options.OthersOnly {
		return mounted, nil // on Linux the mount is usable by now, and WaitMount only does what refusePoll does
	}
	if err := mounted.WaitMount(); err != nil {
		return nil, err
	}
	if target != dir {
		refusePoll(dir)
	}
	return mounted, nil
}

// fusermount mounts as an ordinary user, and returns the descriptor of the FUSE device. go-fuse would
// override maxRead with the size of a write, and that must stay large, so that a batch arrives in one piece.
func fusermount(dir string) (device int, _ error) {
	pair, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_SEQPACKET|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return 0, err
	}
	defer unix.Close(pair[0])
	theirs := os.NewFile(uintptr(pair[1]), "socket")
	defer theirs.Close()

	cmd := exec.Command("fusermount3", "-o", "fsname="+fsName+",subtype="+fsName+","+maxRead, "--", dir)
	cmd.Env = []string{"_FUSE_COMMFD=3"}
	cmd.ExtraFiles = []*os.File{theirs}
	output, err := cmd.CombinedOutput()
	if err != nil {
		return 0, fmt.Errorf("%w: %s", err, bytes.TrimSpace(output))
	}

	control := make([]byte, unix.CmsgSpace(4)) // for one descriptor
	_, length, _, _, err := unix.Recvmsg(pair[0], make([]byte, 1), control, unix.MSG_DONTWAIT|unix.MSG_CMSG_CLOEXEC)
	if err != nil {
		return 0, fmt.Errorf("%w: %w", errNoDevice, err)
	}
	messages, err := unix.ParseSocketControlMessage(control[:length])
	if err != nil || len(messages) != 1 {
		return 0, errNoDevice
	}
	descriptors, err := unix.ParseUnixRights(&messages[0])
	if err != nil || len(descriptors) != 1 {
		return 0, errNoDevice
	}
	return descriptors[0], nil
}

var errNoDevice = errors.New("fusermount3 did not hand over the FUSE device")

// refusePoll has the kernel learn that there is no POLL, as go-fuse does for a mount of its own making.
// Otherwise the Go runtime could ask first, for a file that this process opens, with no thread left to answer.
func refusePoll(dir string) {
	fd, err := unix.Open(dir+"/ctl", unix.O_RDONLY|unix.O_CLOEXEC, 0)
	if err != nil {
		return
	}
	defer unix.Close(fd)
	_, _ = unix.Poll([]unix.PollFd{{Fd: int32(fd), Events: unix.POLLIN}}, 0) // only the question matters
}
