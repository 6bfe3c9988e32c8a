package fusefs

import (
	"fmt"
	"syscall"
	"testing"
)

// The default actions are those of signal(7).
func TestWhichSignalsEndARequest(t *testing.T) {
	tests := []struct {
		signal syscall.Signal
		also   string // the other mask of /proc/TID/status that holds the signal
		ends   bool
	}{
		{signal: syscall.SIGKILL, ends: true},
		{signal: syscall.SIGHUP, ends: true},
		{signal: syscall.SIGHUP, also: "SigCgt"},
		{signal: syscall.SIGALRM, also: "SigCgt"},
		{signal: syscall.SIGCHLD},
		{signal: syscall.SIGWINCH},
		{signal: syscall.SIGTSTP},
		{signal: syscall.SIGINT, also: "SigCgt", ends: true},
		{signal: syscall.SIGTERM, also: "SigCgt", ends: true},
		{signal: syscall.SIGINT, also: "SigBlk"},
		{signal: syscall.SIGTERM, also: "SigIgn"},
	}
	for _, test := range tests {
		for _, pending := range []string{"SigPnd", "ShdPnd"} {
			status := fmt.Sprintf("Name:\tbash\n%s:\t%016x\n%s:\t%016[2]x\n", pending, 1<<(test.signal-1), test.also)
			if hasEndingSignal(status) != test.ends {
				t.Errorf("%v in %s and %q: want ends to be %v", test.signal, pending, test.also, test.ends)
			}
		}
	}
}
