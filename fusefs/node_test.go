package fusefs

import (
	"errors"
	"fmt"
	"syscall"
	"testing"

	"github.com/hanwen/go-fuse/v2/fuse"

	"hpsimfs/cardio"
)

func TestModesShowWhatTheCardAllowsNow(t *testing.T) {
	tests := []struct {
		path                string
		size                uint64
		withoutADM, withADM uint32
	}{
		{path: "MF/ADF_HPSIM/EF_IMSI", size: 9, withoutADM: 0o400, withADM: 0o600},
		{path: "MF/EF_PL", size: 10, withoutADM: 0o600, withADM: 0o600},
		{path: "MF/EF_DIR/001", size: 48, withoutADM: 0o400, withADM: 0o400}, // it needs unsafe writes too
		{path: fileICCID, size: 10, withoutADM: 0o400, withADM: 0o400},
	}
	locked, unlocked := unmountedServer(t, cardio.Options{}), unmountedServer(t, cardio.Options{})
	verifyADM(t, unlocked)
	for _, test := range tests {
		for s, mode := range map[*Server]uint32{locked: test.withoutADM, unlocked: test.withADM} {
			var out fuse.AttrOut
			errno := nodeAt(s, test.path).Getattr(t.Context(), nil, &out)
			if errno != 0 || out.Mode != mode || out.Size != test.size {
				t.Errorf("%s has mode %o and size %d (%v), want %o and %d", test.path, out.Mode, out.Size, errno, mode, test.size)
			}
		}
	}
}

// The errnos are those of docs/tree.md and docs/ctl.md.
func TestErrnos(t *testing.T) {
	tests := []struct {
		err      error
		errno    syscall.Errno
		reported bool // in last_error
	}{
		{err: nil, errno: 0},
		{err: cardio.NotFound.Errorf("no such file"), errno: syscall.ENOENT},
		{err: cardio.Interrupted.Errorf("a signal"), errno: syscall.EINTR},
		{err: errReplaced, errno: syscall.ESTALE},
		{err: cardio.BadRequest.Errorf("bad JSON"), errno: syscall.EINVAL, reported: true},
		{err: cardio.NotAllowed.Errorf("read-only"), errno: syscall.EPERM, reported: true},
		{err: cardio.PINRequired.Errorf("locked"), errno: syscall.EACCES, reported: true},
		{err: cardio.LastTry.Errorf("one try"), errno: syscall.EACCES, reported: true},
		{err: cardio.Deactivated.Errorf("off"), errno: syscall.EACCES, reported: true},
		{err: cardio.MACFailure.Errorf("wrong keys"), errno: syscall.EKEYREJECTED, reported: true},
		{err: cardio.NoCard.Errorf("pulled"), errno: syscall.ENOMEDIUM, reported: true},
		{err: cardio.OutcomeUnknown.Errorf("cut off"), errno: syscall.EIO, reported: true},
		{err: fmt.Errorf("%w: by one byte", errTooBig), errno: syscall.EFBIG, reported: true},
		{err: errors.New("unforeseen"), errno: syscall.EIO, reported: true},
	}
	for _, test := range tests {
		s := unmountedServer(t, cardio.Options{})
		errno := s.refuse(test.err)
		if reported := lastError(s) != ""; errno != test.errno || reported != test.reported {
			t.Errorf("%v gives %q, and reported is %v", test.err, errno, reported)
		}
	}
}

func TestCreatingAJSONFilePointsToWhatWasMeant(t *testing.T) {
	tests := map[string]string{
		"MF/EF_DIR":     "MF/EF_DIR has records, each of which is a file; write to one, such as MF/EF_DIR/001.json",
		"MF/EF_NOWHERE": "<nil>",
	}
	s := unmountedServer(t, cardio.Options{})
	for path, want := range tests {
		got := s.session.Do(t.Context(), func(c *cardio.Card) error { return insteadOfJSON(c, path) })
		if fmt.Sprint(got) != want {
			t.Errorf("%s.json gives %v", path, got)
		}
	}
}
