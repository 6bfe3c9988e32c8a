package fusefs

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"hpsimfs/cardio"
)

// unmountAttribute is set on the root to ask its server to end. Unlike a signal, an attribute cannot reach the wrong process.
const unmountAttribute = "user.hpsim.unmount"

// unmountLimit covers a server that is waiting out a card that hangs.
const unmountLimit = 15 * time.Second

// Fields of a line of /proc/self/mountinfo; see proc(5).
const (
	deviceField     = 2
	mountPointField = 4
)

// mountEntry is a line of /proc/self/mountinfo. Its type is empty where nothing is mounted.
type mountEntry struct{ dir, device, fsType string }

func (m mountEntry) ours() bool { return m.fsType == "fuse."+fsName }

func (m mountEntry) dead() bool {
	err := unix.Statfs(m.dir, new(unix.Statfs_t))
	return errors.Is(err, unix.ENOTCONN) || errors.Is(err, unix.ECONNABORTED)
}

// canonical resolves links without asking the filesystem at the end of the path, which may be dead.
func canonical(dir string) (string, error) {
	fd, err := unix.Open(dir, unix.O_PATH|unix.O_CLOEXEC, 0)
	if errors.Is(err, fs.ErrNotExist) && dir != "" {
		return filepath.Abs(dir)
	}
	if err != nil {
		return "", cardio.BadRequest.Errorf("the mount point %q: %w", dir, err)
	}
	defer unix.Close(fd)
	return os.Readlink("/proc/self/fd/" + strconv.Itoa(fd))
}

// mountAt returns the uppermost mount at a directory.
func mountAt(dir string) (m mountEntry, err error) {
	m.dir, err = canonical(dir)
	if err != nil {
		return m, err
	}
	table, err := os.ReadFile("/proc/self/mountinfo")
	escaped := strings.NewReplacer(`\`, `\134`, " ", `\040`, "\t", `\011`, "\n", `\012`).Replace(m.dir)
	for line := range strings.Lines(string(table)) {
		fields := strings.Split(line, " ")
		dash := slices.Index(fields, "-") // the type follows it
		if dash > mountPointField && dash+1 < len(fields) && fields[mountPointField] == escaped {
			m.device = fields[deviceField]
			m.fsType = fields[dash+1]
		}
	}
	return m, err
}

func detach(dir string) error {
	if os.Geteuid() == 0 {
		return unix.Unmount(dir, unix.MNT_DETACH|unix.UMOUNT_NOFOLLOW)
	}
	output, err := exec.Command("fusermount3", "-u", "-z", "--", dir).CombinedOutput()
	if err != nil {
		return fmt.Errorf("%w: %s", err, bytes.TrimSpace(output))
	}
	return nil
}

// Prepare checks that a directory can be mounted on, before any card is touched.
// It clears what a dead hpsimfs has left there.
func Prepare(dir string) error {
	m, err := mountAt(dir)
	if err == nil && m.ours() && m.dead() {
		if err := detach(m.dir); err != nil {
			return err
		}
		return Prepare(m.dir)
	}
	switch {
	case err != nil:
		return err
	case m.ours():
		return cardio.BadRequest.Errorf("a card is already mounted at %s; run `hpsimfs unmount` on it, or choose another directory", dir)
	case m.fsType != "":
		return cardio.BadRequest.Errorf("%s is in use as the mount point of a %s filesystem; choose another directory", dir, m.fsType)
	}
	entries, err := os.ReadDir(m.dir)
	if len(entries) > 0 {
		return cardio.BadRequest.Errorf("%s is not empty, and a mount would hide its files; choose an empty or a new directory", dir)
	}
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return cardio.BadRequest.Errorf("the mount point %s: %w", dir, errors.Unwrap(err))
	}
	return checkFUSE()
}

func checkFUSE() error {
	err := unix.Access("/dev/fuse", unix.R_OK|unix.W_OK)
	if errors.Is(err, unix.EACCES) {
		return cardio.Unavailable.Errorf("FUSE is not available (/dev/fuse: %w); as root, give it its usual mode: chmod 666 /dev/fuse", err)
	}
	if err != nil {
		return cardio.Unavailable.Errorf("FUSE is not available (/dev/fuse: %w); run `modprobe fuse`, or give the container that device", err)
	}
	if _, err := exec.LookPath("fusermount3"); err != nil && os.Geteuid() != 0 {
		return cardio.Unavailable.Errorf("FUSE is not available: fusermount3 is not installed (on Debian: apt install fuse3)")
	}
	return nil
}

// CheckMounted says why a directory is not the mount point of an hpsimfs.
func CheckMounted(dir string) error {
	_, err := ourMountAt(dir)
	return err
}

func ourMountAt(dir string) (mountEntry, error) {
	m, err := mountAt(dir)
	switch {
	case err != nil:
		return m, err
	case m.fsType == "":
		return m, cardio.BadRequest.Errorf("no card is mounted at %s", dir)
	case !m.ours():
		return m, cardio.BadRequest.Errorf("%s is a %s filesystem, not an hpsimfs, and was left alone", dir, m.fsType)
	default:
		return m, nil
	}
}

// Unmount ends the hpsimfs at a directory, and returns once its card is free.
// It clears a dead one too, and touches no other kind of mount.
func Unmount(dir string) error {
	m, err := ourMountAt(dir)
	if err != nil {
		return err
	}
	answered := make(chan error, 1)
	go func() { answered <- unix.Setxattr(m.dir, unmountAttribute, nil, 0) }()
	select {
	case err = <-answered: // the server may exit before it answers, which is as good
	case <-time.After(unmountLimit):
		return cardio.Unavailable.Errorf("the hpsimfs at %s does not answer; kill its process, and unmount again", dir)
	}
	if errors.Is(err, fs.ErrPermission) {
		return cardio.BadRequest.Errorf("%s was mounted by another user; unmount it as that user", dir)
	}
	if now, err := mountAt(m.dir); err != nil || now != m {
		return err
	}
	return detach(m.dir)
}
