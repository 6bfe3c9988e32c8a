package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

// patience bounds every wait, so that a test fails rather than hangs. No test measures with it.
// With the race detector on two busy processors, the longest script takes over a minute.
const patience = 4 * time.Minute

func ok(err error) {
	if err != nil {
		panic(err)
	}
}

func must[T any](v T, err error) T {
	ok(err)
	return v
}

// lacks skips a test for want of something that CI installs.
func lacks(t testing.TB, what string) {
	t.Helper()
	if os.Getenv("CI") == "true" {
		t.Fatal("this test needs", what)
	}
	t.Skip("this test needs", what)
}

func need(t testing.TB, programs ...string) {
	t.Helper()
	for _, program := range programs {
		if _, err := exec.LookPath(program); err != nil {
			lacks(t, program)
		}
	}
}

func needIsolation(t testing.TB) {
	t.Helper()
	if !isolated {
		lacks(t, "namespaces, which root or unprivileged user namespaces give")
	}
}

var lastPort atomic.Int32

// freePort returns two ports below the ephemeral range. The namespace has no other users.
func freePort() int { return 20000 + int(lastPort.Add(2)) }

// lab is a directory in which a test runs shell commands, with testdata/lib.sh loaded.
type lab struct {
	testing.TB

	dir   string
	env   []string
	shell string
}

func newLab(t testing.TB) *lab {
	t.Helper()
	need(t, "bash", "jq")
	if unix.Access("/dev/fuse", unix.W_OK) != nil {
		lacks(t, "/dev/fuse")
	}
	l := &lab{TB: t, dir: t.TempDir(), shell: "bash"}
	l.env = append(os.Environ(), "REPO="+must(filepath.Abs("../..")), "LIB="+must(filepath.Abs("testdata/lib.sh")), fmt.Sprint("PORT=", freePort()))
	t.Cleanup(func() {
		for line := range strings.Lines(string(must(os.ReadFile("/proc/self/mounts")))) {
			if fields := strings.Fields(line); strings.HasPrefix(fields[1], l.dir+"/") && fields[2] == "fuse.hpsimfs" {
				_ = exec.Command("hpsimfs", "unmount", fields[1]).Run() // removing the directory fails if this did
			}
		}
	})
	return l
}

// withShipped leaves the race detector out of the program. It is for long work that is
// done one step at a time, and whose code other tests run with the detector.
func (l *lab) withShipped() *lab {
	l.env = append(l.env, "PATH="+shippedDir()+":"+os.Getenv("PATH"))
	return l
}

func (l *lab) path(name string) string { return filepath.Join(l.dir, name) }

func (l *lab) command(ctx context.Context, script string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, l.shell, "-euc", `. "$LIB"; `+script)
	cmd.Dir, cmd.Env, cmd.WaitDelay = l.dir, l.env, 5*time.Second
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	cmd.Cancel = func() error { return syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) }
	return cmd
}

// run fails the test unless the script succeeds, and returns what it printed.
func (l *lab) run(script string) string {
	l.Helper()
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	var stdout, stderr bytes.Buffer
	cmd := l.command(ctx, `set -x; `+script)
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	kill := cmd.Cancel
	var unfinished string
	cmd.Cancel = func() error {
		unfinished = describeGroup(cmd.Process.Pid)
		return kill()
	}
	if err := cmd.Run(); err != nil {
		_ = kill() // what it left in the background
		l.Fatalf("%v\n%s%s\n%s", err, unfinished, &stdout, stderr.Bytes()[max(0, stderr.Len()-3000):])
	}
	return strings.TrimSpace(stdout.String())
}

// describeGroup says what the processes of a script are doing, which tells a hang from a busy machine.
func describeGroup(group int) string {
	counts := map[string]int{}
	for _, dir := range must(filepath.Glob("/proc/[0-9]*")) {
		stat, _ := os.ReadFile(dir + "/stat") // the process may have ended
		waitsIn, _ := os.ReadFile(dir + "/wchan")
		if fields := strings.Fields(string(stat)); len(fields) > 4 && fields[4] == strconv.Itoa(group) {
			counts[fmt.Sprintf("%s %s %s", fields[1], fields[2], waitsIn)]++
		}
	}
	return fmt.Sprintf("still running after %s: %v; load: %s", patience, counts, must(os.ReadFile("/proc/loadavg")))
}

// process is a command that runs beside a test.
type process struct {
	*exec.Cmd

	done chan struct{}
}

// start runs one command, in the shell's place, until the test ends.
func (l *lab) start(command string) *process {
	ctx, cancel := context.WithCancel(context.Background())
	p := &process{l.command(ctx, "exec "+command), make(chan struct{})}
	if err := p.Start(); err != nil {
		l.Fatal(err)
	}
	go func() {
		_ = p.Wait() // stop gives the status
		close(p.done)
	}()
	l.Cleanup(func() { cancel(); <-p.done })
	return p
}

// stop sends a signal, and returns the exit status.
func (p *process) stop(signal os.Signal) int {
	err := p.Process.Signal(signal)
	if err != nil && !errors.Is(err, os.ErrProcessDone) {
		panic(err)
	}
	select {
	case <-p.done:
	case <-time.After(patience):
		panic("the process does not end: " + p.String())
	}
	return p.ProcessState.ExitCode()
}
