package fusefs

import (
	"encoding/hex"
	"strings"
	"syscall"
	"testing"

	"hpsimfs/cardio"
	"hpsimfs/cardio/tree"
)

const (
	fileAD    = "MF/ADF_HPSIM/EF_AD"
	fileICCID = "MF/EF_ICCID"

	demoAD    = "00000002"
	demoICCID = "989900010000000010f2"
)

// write opens a file, writes each piece after the last, and closes it. It returns the first errno.
func write(t *testing.T, s *Server, path string, flags uint32, offset int64, pieces []string) syscall.Errno {
	t.Helper()
	file, _, errno := nodeAt(s, path).Open(t.Context(), syscall.O_WRONLY|flags)
	if errno != 0 {
		t.Fatalf("opening %s: %v", path, errno)
	}
	h, _ := file.(*cardHandle)
	defer func() { _ = h.Release(t.Context()) }() // the kernel ignores this errno too
	var first syscall.Errno
	for _, piece := range pieces {
		n, errno := h.Write(t.Context(), []byte(piece), offset)
		offset += int64(n)
		if first == 0 {
			first = errno
		}
	}
	if first != 0 {
		return first
	}
	return h.Flush(t.Context())
}

func hexOf(t *testing.T, s *Server, path string) string {
	t.Helper()
	var content []byte
	err := nodeAt(s, path).with(t.Context(), func(c *cardio.Card, e tree.Entry) (err error) {
		content, err = e.Content(c)
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return hex.EncodeToString(content)
}

func TestWrites(t *testing.T) {
	const truncating, appending = syscall.O_TRUNC, syscall.O_APPEND
	tests := []struct {
		name    string
		options cardio.Options
		noADM   bool
		path    string
		flags   uint32
		offset  int64
		pieces  []string

		errno     syscall.Errno
		content   string // of the raw file afterwards, in hex
		lastError string // a part of it
	}{
		{name: "the whole file", path: fileAD, flags: truncating, pieces: []string{"\x80\x00\x00\x03"}, content: "80000003"},
		{name: "the whole file in pieces", path: fileAD, flags: truncating, pieces: []string{"\x80", "\x00\x00", "\x03"}, content: "80000003"},
		{name: "one byte in place", path: fileAD, offset: 3, pieces: []string{"\x03"}, content: "00000003"},
		{name: "too few bytes", path: fileAD, flags: truncating, pieces: []string{"\x80\x00"},
			errno: syscall.EINVAL, content: demoAD, lastError: "only 2 were written"},
		{name: "echo's newline", path: fileAD, flags: truncating, pieces: []string{"\x80\x00\x00\x03\n"},
			errno: syscall.EFBIG, content: demoAD, lastError: "echo adds a newline"},
		{name: "more after the whole file", path: fileAD, flags: truncating, pieces: []string{"\x80\x00\x00\x03", "\n"},
			errno: syscall.EFBIG, content: "80000003", lastError: "were written before more came"},
		{name: "a refused piece spoils the next", path: fileAD, flags: truncating, pieces: []string{"too long", "\x80\x00\x00\x03"},
			errno: syscall.EFBIG, content: demoAD, lastError: "the write ends at 8"},
		{name: "a gap after truncation", path: fileAD, flags: truncating, offset: 3, pieces: []string{"\x03"},
			errno: syscall.EINVAL, content: demoAD, lastError: "conv=notrunc"},
		{name: "appending", path: fileAD, flags: appending, pieces: []string{"\x80"},
			errno: syscall.EFBIG, content: demoAD, lastError: "cannot grow"},
		{name: "nothing at all", path: fileAD, flags: truncating, content: demoAD, lastError: "nothing was written"},
		{name: "bytes that do not decode", path: fileAD, flags: truncating, pieces: []string{"\x55\x00\x00\x02"},
			errno: syscall.EINVAL, content: demoAD, lastError: "mode 55 is reserved"},
		{name: "the same with unsafe writes", options: cardio.Options{UnsafeWrites: true},
			path: fileAD, flags: truncating, pieces: []string{"\x55\x00\x00\x02"}, content: "55000002"},

		{name: "JSON", path: fileAD + ".json", pieces: []string{`{"mnc_length":3}`}, content: "00000003"},
		{name: "JSON in pieces, and its newline", path: fileAD + ".json", pieces: []string{`{"mnc_`, `length":3}`, "\n"}, content: "00000003"},
		{name: "half an object", path: fileAD + ".json", pieces: []string{`{"mnc_length":3`},
			errno: syscall.EINVAL, content: demoAD, lastError: "so nothing changed"},
		{name: "two objects", path: fileAD + ".json", pieces: []string{`{"mnc_length":3}{}`},
			errno: syscall.EINVAL, content: demoAD, lastError: "EF_AD.json"},
		{name: "no JSON", path: fileAD + ".json", pieces: []string{"mnc_length\n"},
			errno: syscall.EINVAL, content: demoAD, lastError: "EF_AD.json"},
		{name: "an unknown field", path: fileAD + ".json", pieces: []string{`{"mnc_lenght":3}`},
			errno: syscall.EINVAL, content: demoAD, lastError: "mnc_lenght"},
		{name: "a derived field", path: fileAD + ".json", pieces: []string{`{"hex":"00000003"}`},
			errno: syscall.EINVAL, content: demoAD, lastError: "hex is derived"},
		{name: "JSON past the limit", path: fileAD + ".json", pieces: []string{"{", strings.Repeat(" ", maxJSON)},
			errno: syscall.EFBIG, content: demoAD, lastError: "up to 16 KiB"},

		{name: "a change without the key", noADM: true, path: fileAD + ".json", pieces: []string{`{"mnc_length":3}`},
			errno: syscall.EACCES, content: demoAD, lastError: "update needs ADM1"},
		{name: "no change without the key", noADM: true, path: fileAD + ".json", pieces: []string{`{"mnc_length":2}`}, content: demoAD},
		{name: "no change on a read-only mount", options: cardio.Options{ReadOnly: true}, path: fileAD, pieces: []string{"\x00\x00\x00\x02"},
			errno: syscall.EPERM, content: demoAD, lastError: "only for reading"},

		{name: "a protected file's own content", path: fileICCID + ".json", pieces: []string{`{"iccid":"8999001000000000012"}`}, content: demoICCID},
		{name: "another content for it", path: fileICCID + ".json", pieces: []string{`{"iccid":"8999001000000000020"}`},
			errno: syscall.EPERM, content: demoICCID, lastError: "EF_ICCID"},
		{name: "an empty object for it", path: fileICCID + ".json", pieces: []string{"{}"},
			errno: syscall.EPERM, content: demoICCID, lastError: "EF_ICCID"},
		{name: "only its first bytes", path: fileICCID, flags: truncating, pieces: []string{"\x98\x99"},
			errno: syscall.EPERM, content: demoICCID, lastError: "EF_ICCID"},
	}
	for _, test := range tests {
		t.Run(test.name, func(t *testing.T) {
			s := unmountedServer(t, test.options)
			if !test.noADM {
				verifyADM(t, s)
			}
			if errno := write(t, s, test.path, test.flags, test.offset, test.pieces); errno != test.errno {
				t.Errorf("errno %q, want %q", errno, test.errno)
			}
			if got := lastError(s); !strings.Contains(got, test.lastError) || got != "" && test.lastError == "" {
				t.Errorf("last_error is %q, want %q in it", got, test.lastError)
			}
			if got := hexOf(t, s, strings.TrimSuffix(test.path, ".json")); got != test.content {
				t.Errorf("the file holds %s, want %s", got, test.content)
			}
		})
	}
}

func TestAnOpenFileDoesNotOutliveItsCard(t *testing.T) {
	s := unmountedServer(t, cardio.Options{})
	file, _, _ := nodeAt(s, fileAD).Open(t.Context(), syscall.O_WRONLY)
	h, _ := file.(*cardHandle)
	if err := s.session.Reset(t.Context()); err != nil {
		t.Fatal(err)
	}
	verifyADM(t, s)
	if _, errno := h.Write(t.Context(), []byte{0x80}, 0); errno != syscall.ENOMEDIUM {
		t.Errorf("the write gave %q", errno)
	}
	if _, errno := h.Read(t.Context(), make([]byte, 4), 0); errno != syscall.ENOMEDIUM {
		t.Errorf("the read gave %q", errno)
	}
}
