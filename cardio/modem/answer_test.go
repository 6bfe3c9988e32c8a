package modem

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"hpsimfs/cardio"
)

var answers = []struct {
	name, output, want string
	err                error
}{
	{"+CSIM", "AT+CSIM=8,\"00\"\r\r\n+CSIM: 4,\"9000\"\r\n\r\nOK\r\n", `4,"9000"`, nil},
	{"+CSIM", "\r\nRING\r\n+CSIM:4,9000\n+CREG: 1\nOK\n", "4,9000", nil},
	{"+CSIM", "\r\n+CMT: \"+1\"\r\nOK\r\n+CSIM: 4,\"9000\"\r\nOK\r\n", `4,"9000"`, nil},
	{"+CSIM", "+CSIM: 4,\"9000\"\r\n+CSIM: 4,\"6A82\"\r\nOK\r\n", "", errOutOfSync},
	{"+CSIM", "+CSIM: 4,\"9000\"\r\n", "", io.EOF},
	{"", "+CGLA: 4,\"9000\"\r\nOK\r\n", "", errOutOfSync},
	{"+CCHO", "\r\n2\r\n\r\nOK\r\n", "2", nil},
	{"+CCHO", "7\r\n+CCHO: 2\r\n8\r\nOK\r\n", "2", nil},
	{"+CUAD", "OK\r\n", "", nil},
	{"+CPIN", "+CPIN: NOT READY\r\n+CPIN: READY\r\nOK\r\n", "READY", nil},
	{"", "\x00\r\nCOMMAND NOT SUPPORT\r\n", "", refusal("ERROR")},
	{"", "+CME ERROR: SIM not inserted\r\n", "", simNotInserted},
	{"+CSIM", "\r\n+CMS ERROR: 500\r\n", "", refusal("+CMS ERROR: 500")},
	{"", "+CMS ERROR: 310\r\n", "", simNotInserted},
	{"", "+CMS ERROR: SIM busy\r\n", "", simBusy},
	{"", "+CME ERROR:3\r\n", "", notAllowed},
	{"", "+CME ERROR: 1234\r\n", "", refusal("+CME ERROR")},
	{"", strings.Repeat("x", maxLine) + "\r\nOK\r\n", "", nil},
	{"", strings.Repeat("x", maxLine+1) + "\r\nOK\r\n", "", errLongLine},
}

func TestAnswers(t *testing.T) {
	for _, a := range answers {
		got, err := newLines(strings.NewReader(a.output)).answer(a.name)
		if got != a.want || !errors.Is(err, a.err) {
			t.Errorf("%.60q gave %q, %v; want %q, %v", a.output, got, err, a.want, a.err)
		}
	}
}

// FuzzAnswer checks that nothing of a modem's output but a short code gets into an error, and only hex into a command.
func FuzzAnswer(f *testing.F) {
	for _, a := range answers {
		f.Add(a.output)
	}
	f.Add("+CUAD: \"61094F07A0000000871002FFFF\",\"61\"\r\nOK\r\n")
	safe := regexp.MustCompile(`^(ERROR|\+CM[ES] ERROR(: \d{1,3})?)$`)
	f.Fuzz(func(t *testing.T, output string) {
		for _, name := range []string{"", "+CSIM", "+CCHO", "+CUAD"} {
			value, err := newLines(strings.NewReader(output)).answer(name)
			known := err == nil || errors.Is(err, io.EOF) || errors.Is(err, errLongLine) || errors.Is(err, errOutOfSync)
			if !known && !safe.MatchString(err.Error()) || len(value) > maxLine {
				t.Fatalf("got %q, %v", value, err)
			}
			if r, err := parseResponse(value); err == nil && !strings.Contains(strings.ToUpper(value), fmt.Sprintf("%X", r.Bytes())) {
				t.Fatalf("%q gave %x", value, r.Bytes())
			}
			if session, _ := parseSession(value); strings.Trim(session, "0123456789abcdefABCDEF") != "" {
				t.Fatalf("the session is %q", session)
			}
			for _, aid := range parseAIDs(value) {
				if !strings.Contains(strings.ToUpper(value), fmt.Sprintf("%X", aid)) {
					t.Fatalf("%q gave the AID %x", value, aid)
				}
			}
		}
	})
}

func TestLockFiles(t *testing.T) {
	usual := lockDirectories
	t.Cleanup(func() { lockDirectories = usual })
	dir := t.TempDir()
	lockDirectories = []string{dir}
	device, link := filepath.Join(dir, "ttyUSB2"), filepath.Join(dir, "by-id")
	if err := errors.Join(os.WriteFile(device, nil, 0o600), os.Symlink(device, link), unix.Mkfifo(filepath.Join(dir, "LCK..by-id"), 0o600)); err != nil {
		t.Fatal(err)
	}
	// No process has an id above 2^22.
	for content, held := range map[string]bool{fmt.Sprintf("%10d\n", os.Getppid()): true, "5000000\n": false, "-1\n": false, "": false} {
		if err := os.WriteFile(filepath.Join(dir, "LCK..ttyUSB2"), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
		if err := checkFree(link); errors.Is(err, cardio.ErrBusy) != held {
			t.Errorf("%q gave %v", content, err)
		}
	}
}
