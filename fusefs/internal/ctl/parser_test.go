package ctl

import (
	"encoding/hex"
	"encoding/json"
	"fmt"
	"regexp"
	"strings"
	"testing"

	"hpsimfs/cardio"
)

const (
	rand1 = "23553cbe9637a89d218ae64dae47bf35"
	autn1 = "55f328b43577b9b94a9ffac354dfafb3"

	osmoHead   = "osmo-auc-gen (C) 2011-2012 by Harald Welte\nThis is FREE SOFTWARE with ABSOLUTELY NO WARRANTY\n\n"
	osmoOutput = osmoHead + "RAND:\t" + rand1 + "\nAUTN:\t" + autn1 + `
IK:	f769bcd751044604127672711c6d3441
CK:	b40ba9a3c58b2a05bbf0d987b21bf8cb
RES:	a54211d5e3ba50bf
IMS nonce:	I1U8vpY3qJ0hiuZNrke/NVXzKLQ1d7m5Sp/6w1Tfr7M=
IMS res:	pUIR1eO6UL8=
SRES:	46f8416a
Kc:	eae4be823af9a08b
SQN:	281044218590727
IND:	7`

	wiresharkTree = `Authentication Parameter RAND - 5G authentication challenge
    Element ID: 0x21
    RAND value: ` + rand1 + `
Authentication Parameter AUTN (UMTS and EPS authentication challenge) - 5G authentication challenge
    Element ID: 0x20
    Length: 16
    AUTN value: ` + autn1 + `
        SQN xor AK: 55f328b43577
        AMF: b9b9
        MAC: 4a9ffac354dfafb3`
)

// parse gives the writes to one parser, and describes what comes out.
func parse(writes ...string) (out []string, err error) {
	var p parser
	for _, write := range writes {
		for done := 0; done < len(write); {
			req, n, err := p.next([]byte(write[done:]), done == 0)
			if err != nil {
				return out, err
			}
			switch r := req.(type) {
			case challengeRequest:
				out = append(out, fmt.Sprintf("%x %x", r.RAND, r.AUTN))
			case secretRequest:
				out = append(out, fmt.Sprintf("%s %s %x %x %v", r.INS, r.Key, r.Secret[:], r.NewPIN[:], r.Force))
			case activationRequest, resetRequest:
				out = append(out, fmt.Sprint(r))
			}
			done += n
		}
	}
	if p.unfinished() {
		return out, errUnfinished
	}
	return out, nil
}

func spaced(token, separator string) string {
	return strings.Join(regexp.MustCompile("..").FindAllString(token, -1), separator)
}

func forms() []string {
	list := []string{
		strings.ToUpper(rand1 + " " + autn1), "0x" + rand1 + " 0X" + autn1, "0x" + rand1 + autn1,
		spaced(rand1+autn1, " "), spaced(rand1, ":") + " " + spaced(autn1, ":"), spaced(rand1, " ") + " || " + spaced(autn1, " "),
		"RAND=" + rand1 + " AUTN=" + autn1, "autn = " + autn1 + ", rand = 0x" + rand1, "RAND:\t" + rand1 + "\r\n\r\nAUTN:\t" + autn1,
		"\xEF\xBB\xBF" + rand1 + " " + autn1, "# Gr\xF6\xDFe\n\n  " + rand1 + " " + autn1, `"` + rand1 + `";"` + autn1 + `"`,
		`{"RAND":"` + rand1 + `","autn":"` + autn1 + `","sqn":1}`,
		"RAND value: " + rand1 + "\nAUTN value: " + autn1,
		"    RAND value: " + spaced(rand1, ":") + "\n        AUTN value: " + spaced(autn1, " "),
		wiresharkTree, osmoOutput, osmoOutput + "\nSQN.MS:\t32",
	}
	for _, separator := range []string{"", " ", "\t", ",", ", ", ";", ":", "|", "||", " || "} {
		list = append(list, rand1+separator+autn1)
	}
	return list
}

func TestEveryFormSplitAnywhere(t *testing.T) {
	texts := []string{"\xFF\xFE" + strings.Join(strings.Split(strings.Repeat(rand1+" "+autn1+"\r\n", 2), ""), "\x00") + "\x00"}
	for _, form := range forms() {
		texts = append(texts, form+"\n"+form, form+"\r\n"+form+"\r\n")
	}
	for _, text := range texts {
		for cut := 2; cut < len(text); cut++ {
			if cut == 32 && isBinary([]byte(text[:cut])) {
				continue // the contract gives this write another meaning
			}
			out, err := parse(text[:cut], text[cut:])
			if want := rand1 + " " + autn1; err != nil || len(out) != 2 || out[0] != want || out[1] != want {
				t.Fatalf("%q | %q: %v, %v", text[:cut], text[cut:], out, err)
			}
		}
	}
}

func TestRequests(t *testing.T) {
	binary, _ := hex.DecodeString(rand1 + autn1)
	for text, want := range map[string]string{
		string(binary):                         rand1 + " " + autn1,
		string(binary[:31]):                    "use hex",
		string(binary) + "\n":                  "use hex",
		rand1:                                  "unfinished",
		rand1 + "\n" + autn1 + "\n":            "32 hex digits each",
		rand1[2:] + " 00" + autn1 + "\n":       "32 hex digits each",
		rand1[2:] + ",00 " + autn1 + "\n":      "32 hex digits each",
		rand1 + " " + autn1 + "00\n":           "32 hex digits each",
		rand1 + " " + autn1[1:] + "g\n":        "32 hex digits each",
		"RAND: " + rand1 + "\npin 1234\n":      "followed by the other",
		"RAND: " + rand1 + "\n":                "unfinished",
		osmoHead:                               "unfinished",
		"RAND:" + rand1 + "\nKc: 46\n":         "unfinished",
		osmoOutput + "\nnonsense: 12\n":        "a request must be RAND and AUTN, or",
		osmoOutput + "pin 1234\n":              "a request must be RAND and AUTN, or",
		"RAND value: " + rand1[2:] + "\n":      "32 hex digits each",
		"#caf\xE9\n":                           "[] <nil>",
		`{"pin":"1234"}` + "\n":                "plain lines",
		"{\n":                                  "on one line",
		"pin 1234":                             "unfinished",
		"PIN 1234 Force\r\n":                   "VERIFY PIN PIN1 31323334ffffffff 0000000000000000 true",
		"adm3 0123456789abcdef\n":              "VERIFY PIN ADM3 0123456789abcdef",
		"adm force\n":                          "usage: adm KEY",
		"pin 123\n":                            "4 to 8 digits",
		"pin-unblock 12345678 0000\n":          "UNBLOCK PIN PIN1 3132333435363738 30303030ffffffff false",
		"deactivate ./MF/EF_PL/\n":             "{MF/EF_PL false}",
		"reset now\n":                          "nothing after it",
		"$(reboot)\n":                          "a request must be RAND and AUTN, or",
		"#" + strings.Repeat("x", 4095) + "\n": "[] <nil>",
		"#" + strings.Repeat("x", 4096):        "over the limit of 4096 bytes",
	} {
		if out, err := parse(text); !strings.Contains(fmt.Sprint(out, err), want) {
			t.Errorf("%.80q: %v, %v; want %s", text, out, err, want)
		}
	}
}

var safeForEval = regexp.MustCompile(`^RESULT=error REASON=[a-z-]+ MESSAGE='[^'\x00-\x1f]*'\n$`)

func TestMessagesStayText(t *testing.T) {
	r := failureReply(nil, cardio.BadRequest.Errorf("it's '; $(reboot)\n\x1b"))
	if line := r.appendTo(nil, false); !safeForEval.Match(line) || !json.Valid(r.appendTo(nil, true)) {
		t.Errorf("%q", line)
	}
}

func FuzzRequests(f *testing.F) {
	for _, form := range append(forms(), "pin-change 1234 5678 force\n", "activate MF\n") {
		f.Add(form, uint8(40))
	}
	f.Fuzz(func(t *testing.T, text string, cut uint8) {
		const marker = "zq9x"
		at := min(int(cut), len(text))
		if _, err := parse(text[:at], text[at:]+marker+"\n"); err != nil {
			if line := failureReply(nil, err).appendTo(nil, false); !safeForEval.Match(line) || strings.Contains(string(line), marker) {
				t.Errorf("%q", line)
			}
		}
	})
}
