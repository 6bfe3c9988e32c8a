package main

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"slices"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"
)

// These tests drive the built program from outside. They run in a mount and a
// network namespace of their own, and so never reach a real reader, and vpcd,
// which listens on every interface, is reachable from nowhere else.

const isolatedVariable = "HPSIMFS_TEST_ISOLATED"

var (
	isolated = os.Getenv(isolatedVariable) != ""
	// scratch holds the program, and the reports of its race detector.
	scratch string
)

func TestMain(m *testing.M) {
	if dir := os.Getenv(emptyServerVariable); dir != "" {
		ok(os.Mkdir(dir, 0o700))
		serveEmpty(dir)
		return
	}
	if !isolated {
		status, started := runIsolated()
		if started {
			os.Exit(status)
		}
	}
	status, err := run(m)
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		status = 1
	}
	os.Exit(status)
}

func runIsolated() (status int, started bool) {
	runtime.LockOSThread() // Pdeathsig follows the thread
	cmd := exec.Command("/proc/self/exe", os.Args[1:]...)
	cmd.Env, cmd.Stdout, cmd.Stderr = append(os.Environ(), isolatedVariable+"=1"), os.Stdout, os.Stderr
	cmd.SysProcAttr = &syscall.SysProcAttr{Cloneflags: unix.CLONE_NEWNS | unix.CLONE_NEWNET, Pdeathsig: unix.SIGKILL}
	if os.Geteuid() != 0 {
		cmd.SysProcAttr.Cloneflags |= unix.CLONE_NEWUSER
		cmd.SysProcAttr.UidMappings = []syscall.SysProcIDMap{{HostID: os.Geteuid(), Size: 1}}
		cmd.SysProcAttr.GidMappings = []syscall.SysProcIDMap{{HostID: os.Getegid(), Size: 1}}
	}
	if cmd.Start() != nil {
		return 0, false
	}
	_ = cmd.Wait() // the status tells
	return cmd.ProcessState.ExitCode(), true
}

func furnishNamespaces() error {
	if err := unix.Mount("", "/", "", unix.MS_REC|unix.MS_PRIVATE, ""); err != nil {
		return err
	}
	covered := "/run/pcscd"
	if _, err := os.Stat(covered); err != nil {
		covered = "/run"
	}
	fd, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return err
	}
	defer unix.Close(fd)
	loopback := must(unix.NewIfreq("lo"))
	loopback.SetUint16(unix.IFF_UP)
	return errors.Join(unix.IoctlIfreq(fd, unix.SIOCSIFFLAGS, loopback), unix.Mount("tmpfs", covered, "tmpfs", 0, ""), os.MkdirAll("/run/pcscd", 0o755))
}

func raceEnabled() bool {
	info, _ := debug.ReadBuildInfo()
	return slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"})
}

// buildPrograms makes hpsimfs, with the race detector if the tests have it, and hpsimfs-shipped, which never has.
// That one is for measuring memory, and for the helpers that run very often, since it starts three times as fast.
func buildPrograms() error {
	program, shipped := filepath.Join(scratch, "hpsimfs"), filepath.Join(scratch, "hpsimfs-shipped")
	// These are the flags of .ci/package and of TestREADME, so that all three share their compiled packages.
	if err := build("CGO_ENABLED=0", "-race=false", "-trimpath", "-o", shipped); err != nil {
		return err
	}
	if err := errors.Join(os.Mkdir(shippedDir(), 0o755), os.Link(shipped, filepath.Join(shippedDir(), "hpsimfs"))); err != nil {
		return err
	}
	if !raceEnabled() {
		return os.Link(shipped, program)
	}
	return build("CGO_ENABLED=1", "-race", "-o", program)
}

// shippedDir has hpsimfs-shipped under the name hpsimfs.
func shippedDir() string { return filepath.Join(scratch, "shipped") }

func build(cgo string, flags ...string) error {
	cmd := exec.Command("go", append([]string{"build"}, flags...)...)
	cmd.Env = append(os.Environ(), cgo)
	output, err := cmd.CombinedOutput()
	if err != nil {
		return fmt.Errorf("%w: %s", err, output)
	}
	return nil
}

func run(m *testing.M) (int, error) {
	if isolated {
		if err := furnishNamespaces(); err != nil {
			fmt.Fprintln(os.Stderr, "the namespaces cannot be used:", err)
			isolated = false
		}
	}
	scratch = must(os.MkdirTemp("", "hpsimfs-test-"))
	defer os.RemoveAll(scratch)
	if err := buildPrograms(); err != nil {
		return 0, err
	}
	if err := errors.Join(
		os.Chmod(scratch, 0o755),
		os.Setenv("PATH", scratch+":"+os.Getenv("PATH")+":/usr/sbin"),
		os.Setenv("GORACE", "atexit_sleep_ms=0 log_path="+filepath.Join(scratch, "race")),
		os.Setenv("LC_ALL", "C"),
		os.Unsetenv("PCSCLITE_CSOCK_NAME"),
		flag.Set("test.parallel", "12"), // most of the time goes on waiting for pcscd to look at its readers
	); err != nil {
		return 0, err
	}
	status := m.Run()
	if reports := must(filepath.Glob(filepath.Join(scratch, "race.*"))); len(reports) > 0 {
		return 0, fmt.Errorf("the program has a data race:\n%s", must(os.ReadFile(reports[0])))
	}
	return status, nil
}
