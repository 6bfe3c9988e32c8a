package modem

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"

	"hpsimfs/cardio"
	"hpsimfs/codec/text"
)

// Two programs on one port take each other's answers. Programs claim a port in three ways, or in none.

// lockDirectories are where minicom and pppd keep their lock files (FHS 5.9).
var lockDirectories = []string{"/run/lock", "/var/lock"}

// busy is inside the error for a port that is in use, and adds no words to it.
type busy struct{ error }

func (busy) Is(target error) bool { return target == cardio.ErrBusy }

// inUse returns the error for a port that a process holds. Its id is empty if it is not known.
func inUse(device, pid string) error {
	holder := "another program, such as ModemManager"
	if name, err := os.ReadFile("/proc/" + pid + "/comm"); err == nil {
		holder = fmt.Sprintf("%s (process %s)", text.Printable(strings.TrimSpace(string(name))), pid)
	}
	advice := "end that program"
	if strings.Contains(holder, "ModemManager") {
		advice = "stop it (systemctl stop ModemManager)"
	}
	return cardio.Unavailable.Errorf("%w", busy{fmt.Errorf("%s is in use by %s; %s, or give the modem's other AT port", device, holder, advice)})
}

// checkFree looks for a port's holder without opening it, which alone can disturb that program.
func checkFree(device string) error {
	target, err := filepath.EvalSymlinks(device)
	if err != nil {
		return explainOpen(device, err)
	}
	if pid := lockFileOwner(device, target); pid != "" {
		return inUse(device, pid)
	}
	if pid := opener(target); pid != "" {
		return inUse(device, pid)
	}
	return nil
}

// lockFileOwner returns the living process that has a lock file for one of a port's names, or "".
func lockFileOwner(names ...string) string {
	for _, dir := range lockDirectories {
		for _, name := range names {
			pid := readPID(filepath.Join(dir, "LCK.."+filepath.Base(name)))
			if pid > 0 && !errors.Is(unix.Kill(pid, 0), unix.ESRCH) {
				return strconv.Itoa(pid)
			}
		}
	}
	return ""
}

// readPID returns the number at the start of a file, or 0. Anyone may have made the file, so it may be a pipe, or huge.
func readPID(path string) int {
	fd, err := unix.Open(path, unix.O_RDONLY|unix.O_NONBLOCK|unix.O_NOFOLLOW|unix.O_CLOEXEC, 0)
	if err != nil {
		return 0
	}
	defer unix.Close(fd)
	head := make([]byte, 32)
	n, _ := unix.Read(fd, head)
	var pid int32
	_, _ = fmt.Sscan(string(head[:max(n, 0)]), &pid) // without a number it stays 0
	return int(pid)
}

// opener returns another process that has a serial port open, or "". Only root sees those of other users.
func opener(target string) string {
	port, err := os.Stat(target)
	if err != nil || port.Mode()&os.ModeCharDevice == 0 || target == os.DevNull {
		return ""
	}
	descriptors, _ := filepath.Glob("/proc/[0-9]*/fd/*") // the pattern is well formed
	pidOf := func(descriptor string) string { return strings.Split(descriptor, "/")[2] }
	var alike []string
	servesPty := map[string]bool{}
	for _, descriptor := range descriptors {
		switch link, _ := os.Readlink(descriptor); {
		case filepath.Base(link) == "ptmx":
			servesPty[pidOf(descriptor)] = isPty(target)
		case link == target && pidOf(descriptor) != strconv.Itoa(os.Getpid()):
			alike = append(alike, descriptor)
		}
	}
	for _, descriptor := range alike {
		// A container has its own /dev/pts, and a program such as socat keeps open the pty that it serves.
		opened, err := os.Stat(descriptor)
		if err == nil && os.SameFile(opened, port) && !servesPty[pidOf(descriptor)] {
			return pidOf(descriptor)
		}
	}
	return ""
}

func isPty(path string) bool { return strings.HasPrefix(path, "/dev/pts/") }

// lock claims an open port, unless another program has.
func lock(device string, fd int) error {
	exclusive, _ := unix.IoctlGetInt(fd, unix.TIOCGEXCL) // that mode does not keep root from opening a port
	if exclusive != 0 || errors.Is(unix.Flock(fd, unix.LOCK_EX|unix.LOCK_NB), unix.EWOULDBLOCK) {
		return inUse(device, "")
	}
	// A pty would stay exclusive after a run that was killed, and lock out the next.
	if target, _ := filepath.EvalSymlinks(device); !isPty(target) {
		_ = unix.IoctlSetInt(fd, unix.TIOCEXCL, 0) // not every driver has it
	}
	return nil
}

// unlock undoes lock. A port that is gone has no locks left.
func unlock(fd int) {
	_ = unix.IoctlSetInt(fd, unix.TIOCNXCL, 0)
	_ = unix.Flock(fd, unix.LOCK_UN)
}
