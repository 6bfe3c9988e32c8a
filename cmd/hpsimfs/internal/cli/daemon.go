package cli

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strconv"
	"syscall"

	"golang.org/x/sys/unix"
)

// A mount goes into the background by running itself again. The new process reads
// its inputs from standard input, and the parent prints what it writes to standard error.
// Once the mount is ready, the new process writes one byte to standard output, and lets go of all three streams.

const daemonVariable = "HPSIMFS_DAEMON"

func isDaemon() bool { return os.Getenv(daemonVariable) != "" }

func startDaemon(inputs mountInputs) error {
	encoded, err := json.Marshal(inputs)
	if err != nil {
		return err
	}
	self, err := os.Executable()
	if err != nil {
		return err
	}
	daemon := exec.Command(self, os.Args[1:]...)
	daemon.Env = append(os.Environ(), daemonVariable+"=1")
	daemon.Stdin = bytes.NewReader(encoded)
	daemon.SysProcAttr = &syscall.SysProcAttr{Setsid: true}
	ready, err := daemon.StdoutPipe()
	if err != nil {
		return err
	}
	messages, err := daemon.StderrPipe()
	if err != nil {
		return err
	}
	ctx, stop := untilSignal()
	defer stop()
	if err := errors.Join(closeInheritedOnExec(), daemon.Start()); err != nil {
		return err
	}
	// The terminal does not send Ctrl-C to a process that has called setsid.
	defer context.AfterFunc(ctx, func() { _ = daemon.Process.Signal(syscall.SIGTERM) })()
	_, _ = io.Copy(os.Stderr, messages) // with standard error closed, the status still tells
	n, _ := ready.Read(make([]byte, 1))
	if n == 1 && ctx.Err() == nil {
		return nil
	}
	err = daemon.Wait()
	status := daemon.ProcessState.ExitCode()
	if status <= 0 { // the daemon was killed, or ended with no error of its own
		return exitError{exitNoDevice, fmt.Errorf("the mount was ended before it was ready: %w", cmp.Or(err, ctx.Err()))}
	}
	return exitError{status: status}
}

// closeInheritedOnExec keeps the caller's other descriptors from the daemon.
// If the daemon held a pipe of the caller's, that pipe would never close.
func closeInheritedOnExec() error {
	entries, err := os.ReadDir("/proc/self/fd")
	for _, entry := range entries {
		if fd, _ := strconv.Atoi(entry.Name()); fd > unix.Stderr {
			unix.CloseOnExec(fd)
		}
	}
	return err
}

// reportReady tells the parent that the mount is ready, and lets go of the parent's streams and working directory.
func reportReady() error {
	null, err := os.OpenFile(os.DevNull, os.O_RDWR, 0)
	if err != nil {
		return err
	}
	defer null.Close()
	// Through the descriptor, a parent that is gone gives an error rather than a fatal SIGPIPE.
	_, err = unix.Write(unix.Stdout, []byte{1})
	for _, fd := range []int{unix.Stdin, unix.Stdout, unix.Stderr} {
		err = errors.Join(err, unix.Dup3(int(null.Fd()), fd, 0))
	}
	return errors.Join(err, os.Chdir("/"))
}
