package fusefs

import (
	"context"
	"fmt"
	"os"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/hanwen/go-fuse/v2/fuse"

	"hpsimfs/cardio"
)

// signalPace is how often the caller of a long request is looked at. The kernel
// interrupts a request only once, so a second signal can be seen in no other way.
const signalPace = 50 * time.Millisecond

// signalSet is a mask of /proc/TID/status; see proc(5).
type signalSet uint64

func setOf(signals ...syscall.Signal) (set signalSet) {
	for _, signal := range signals {
		set |= 1 << (signal - 1)
	}
	return set
}

var (
	// harmless are the signals whose default action does not end a process; see signal(7).
	harmless = setOf(syscall.SIGCHLD, syscall.SIGCONT, syscall.SIGURG, syscall.SIGWINCH,
		syscall.SIGSTOP, syscall.SIGTSTP, syscall.SIGTTIN, syscall.SIGTTOU)
	// stopRequests ask a program to give up. Interactive shells and Python catch them in order to do so.
	stopRequests = setOf(syscall.SIGINT, syscall.SIGTERM)
)

// isEnding reports whether a thread has a signal pending that will end it, or asks it to end.
// A thread that /proc does not show counts as going on: a late Ctrl-C does less harm than a wrong result.
func isEnding(thread uint32) bool {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", thread))
	if err != nil {
		return false
	}
	return hasEndingSignal(string(status))
}

// hasEndingSignal is isEnding for the text of /proc/TID/status.
func hasEndingSignal(status string) bool {
	field := func(name string) signalSet {
		_, rest, _ := strings.Cut(status, "\n"+name+":\t")
		digits, _, _ := strings.Cut(rest, "\n")
		mask, _ := strconv.ParseUint(digits, 16, 64) // a missing field is an empty set
		return signalSet(mask)
	}
	pending := field("SigPnd") | field("ShdPnd")
	deliverable := pending &^ field("SigBlk") &^ field("SigIgn")
	fatal := deliverable &^ field("SigCgt") &^ harmless
	return fatal != 0 || deliverable&stopRequests != 0
}

// whileCallerStays returns a context that ends only when the caller of a request is
// ending. The request's own context ends at any signal, even SIGCHLD.
func whileCallerStays(request context.Context) (_ context.Context, release func()) {
	ctx, cancel := context.WithCancel(context.Background())
	caller, _ := fuse.FromContext(request) // every request has one
	// A timer is cheaper than a goroutine, and most requests are over before it fires.
	timer := time.AfterFunc(signalPace, func() {
		select {
		case <-request.Done():
		case <-ctx.Done():
			return
		}
		for ctx.Err() == nil && !isEnding(caller.Pid) {
			time.Sleep(signalPace)
		}
		cancel()
	})
	return ctx, func() {
		timer.Stop()
		cancel()
	}
}

// do runs f with the card, for a request.
func (s *Server) do(request context.Context, f func(*cardio.Card) error) error {
	ctx, release := whileCallerStays(request)
	defer release()
	return s.session.Do(ctx, f)
}
