package ota

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"

	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

func unhex(s string) []byte {
	b, _ := hex.DecodeString(strings.ReplaceAll(s, " ", ""))
	return b
}

// echo answers a command with its P1 and P2 as the status word, and with a byte of data if it has an Le.
func echo(command []byte) apdu.Response {
	r, _ := apdu.ParseResponse(command[2:4])
	if len(command) == 5 {
		r.Data = []byte{0xDA}
	}
	return r
}

type pipes struct {
	io.Reader
	io.Writer
}

// converse plays a server's side of a session to the client, and returns what the client sent, and how many commands it ran.
func converse(server string) (sent string, ran int, err error) {
	var out bytes.Buffer
	conn := pipes{strings.NewReader(server), &out}
	err = Client{Host: "h", Agent: "a"}.postUntilDone(newPeer(conn), func() func([]byte) apdu.Response {
		return func(command []byte) apdu.Response { ran++; return echo(command) }
	})
	return out.String(), ran, err
}

const (
	okHeader = "HTTP/1.1 200 OK\r\nContent-Type: application/vnd.etsi.scp.command-data;version=1.0\r\n"
	script   = "\xAA\x06\x22\x04\x00\x44\x90\x00"
)

func TestClient(t *testing.T) {
	sent, _, _ := converse(okHeader + "x-admin-next-uri: /2\r\nContent-Length: 8\r\n\r\n" + script + "HTTP/1.1 204 No Content\r\n\r\n")
	want := "POST /admin HTTP/1.1\r\nHost: h\r\nX-Admin-From: a\r\nX-Admin-Protocol: globalplatform-remote-admin/1.0\r\n\r\n" +
		"POST /2 HTTP/1.1\r\nContent-Length: 9\r\nContent-Type: application/vnd.etsi.scp.response-data;version=1.0\r\nHost: h\r\n" +
		"X-Admin-From: a\r\nX-Admin-Protocol: globalplatform-remote-admin/1.0\r\nX-Admin-Script-Status: ok\r\n\r\n" +
		"\xAB\x07\x80\x01\x01\x23\x02\x90\x00"
	if sent != want {
		t.Errorf("%q", sent)
	}
	for server, want := range map[string]string{
		okHeader + "Transfer-Encoding: chunked\r\n\r\n8\r\n" + script + "\r\n0\r\n\r\n":    "1 <nil>",
		okHeader + "Content-Length: 12\r\n\r\n" + script:                                   "0 unexpected EOF",
		okHeader + "Content-Length: 70000\r\n\r\n" + strings.Repeat("x", 70000):            "0 the script is over the limit of 64 KiB",
		"HTTP/1.1 500 Oops\r\nContent-Length: 8\r\n\r\n" + script:                          "0 the server answered with HTTP status 500",
		"HTTP/1.1 200 OK\r\nContent-Type: text/html\r\nContent-Length: 8\r\n\r\n" + script: "0 the server sent something other than a script",
	} {
		sent, ran, err := converse(server)
		if fmt.Sprint(ran, " ", err) != want || strings.Count(sent, "POST") != 1 {
			t.Errorf("%.90q: %d, %v", server, ran, err)
		}
	}
}

func TestClientFollowsTheTarget(t *testing.T) {
	for target, want := range map[string]string{
		"//aid/A000000087/100A":  "ok",
		"//aid/a000000087/100a":  "ok",
		"//aid/A000000087/1002":  "unknown-application",
		"//aid/A000000087/":      "unknown-application",
		"//aid/A0000000/87100A":  "unknown-application",
		"//aid/A000000087/100A0": "unknown-application",
		"":                       "unknown-application",
	} {
		client := Client{StartTargeted: func(aid []byte) commandSession {
			if bytes.Equal(aid, unhex("a000000087100a")) {
				return echo
			}
			return nil
		}}
		var out bytes.Buffer
		in := okHeader + "X-Admin-Next-URI: /2\r\nX-Admin-Targeted-Application: " + target + "\r\nContent-Length: 8\r\n\r\n" + script +
			"HTTP/1.1 204 No Content\r\n\r\n"
		err := client.postUntilDone(newPeer(pipes{strings.NewReader(in), &out}), nil)
		_, body, found := strings.Cut(out.String(), "X-Admin-Script-Status: "+want+"\r\n\r\n")
		if err != nil || !found || (body != "") != (want == "ok") {
			t.Errorf("%s: %q, %v", target, out.String(), err)
		}
	}
}

func TestBadScriptsAndKeys(t *testing.T) {
	for line, want := range map[string]string{
		"rm -rf":                                                 "line 2: a line must start with",
		"update MF/ADF_USIM_2/EF_AD 00000002":                    "ADF_ and its AID",
		"update MF/EF_NOPE 00":                                   "not a known name",
		"update MF/DF_GSM 00":                                    "must name an EF or a record",
		"update MF/ADF_HPSIM/EF_IMSI 00":                         "not the length of an IMSI",
		"update MF/EF_2F10.json {}":                              "no JSON form",
		`update MF/EF_PL.json {"a":`:                             "unfinished",
		"update MF/EF_PL.json {\"a\": \"\xE9\"}":                 "code page",
		"update MF/EF_PL.json null":                              "must be an object",
		"update MF/ADF_USIM/DF_5GS/EF_Routing_Indicator.json {}": "",
		"update MF/DF_SYSTEM/EF_SIM_AUTH_KEY.json {}":            "",
		"update MF/ADF_USIM/DF_PHONEBOOK/EF_ADN_1/001 00":        "not a known name",
		"apdu 00a4000c05":                                        "",
		"apdu 00a4000c053f00":                                    "Lc 5",
		"lock":                                                   "an application must be",
		"UPDATE\tMF/EF_DIR/002  ff:ff:ff":                        "",
	} {
		if _, err := ParseScript([]byte("\xEF\xBB\xBF# title\r\n" + line)); (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v", line, err)
		}
	}
	psks, err := ParsePSKs([]byte("a:b:" + strings.Repeat("5A", 16) + "\r\n\r\n" + strings.Repeat("6b", 16)))
	server := Server{PSKs: psks}
	if got := fmt.Sprintf("%v %v %x %x", psks, err, server.keyFor("a:b")[0], server.keyFor("c")[0]); got != `[PSK "a:b" PSK ""] <nil> 5a 6b` {
		t.Error(got)
	}
	if _, err := ParsePSKs([]byte("5a5a5a")); err == nil || strings.Contains(err.Error(), "5a") {
		t.Error(err)
	}
}

func TestEveryFileOfTheCatalogueHasAName(t *testing.T) {
	var walk func(df codec.Path, name string)
	walk = func(df codec.Path, name string) {
		rows := codec.Catalogue(df)
		for _, maker := range codec.Makers() {
			rows = slices.Concat(rows, maker.Catalogue(df))
		}
		for _, row := range rows {
			if strings.HasPrefix(row.Name, "DF_") {
				walk(df.Child(row.FID), name+"/"+row.Name)
				continue
			}
			word, _ := cutWord(name + "/" + row.Name)
			f, err := parseEF(word)
			if err != nil || f.Path != df.Child(row.FID) {
				t.Errorf("%s/%s: %v", name, row.Name, err)
			}
		}
	}
	walk(codec.MF, "MF")
	for _, kind := range []codec.Kind{codec.HPSIM, codec.USIM, codec.ISIM} {
		walk(codec.ADF(kind.Prefix()), "MF/ADF_"+string(kind))
	}
}

func FuzzServerResponse(f *testing.F) {
	f.Add(okHeader + "X-Admin-Next-URI: /\r\nContent-Length: 8\r\n\r\n" + script)
	f.Fuzz(func(t *testing.T, server string) {
		sent, _, _ := converse(server)
		if !strings.HasPrefix(sent, "POST /admin") {
			t.Errorf("%q", sent)
		}
	})
}

func FuzzExpandedFormat(f *testing.F) {
	f.Add([]byte(script))
	f.Add(unhex("af80 230e e30a4f0101 9f700187 c500 9000 0000"))
	f.Fuzz(func(t *testing.T, b []byte) {
		if _, fault := unwrap(tagResponseScript, new(receiver).run(b, echo)); fault != wellFormed {
			t.Error(fault)
		}
		responses, _ := parseResponseScript(b)
		for _, r := range responses {
			_, _ = parseEntries(r.Data)
		}
	})
}

func FuzzScript(f *testing.F) {
	f.Add([]byte("update MF/ADF_HPSIM/EF_AD.json {\"mnc_length\":3}\nupdate MF/EF_PL 656e\napdu 00a4000c\nlist\nlock usim"))
	f.Add([]byte("id:000102030405060708090a0b0c0d0e0f"))
	f.Fuzz(func(t *testing.T, file []byte) {
		if psks, err := ParsePSKs(file); err == nil && psks[0].Check() != nil {
			t.Error("a bad key was accepted")
		}
		s, _ := ParseScript(file)
		_ = s.run(remoteCard{send: func(_ recipient, commands [][]byte) ([]apdu.Response, error) {
			return slices.Repeat([]apdu.Response{{Data: []byte{0, 0, 0, 2}, SW: apdu.OK}}, len(commands)), nil
		}}, func(string) {})
	})
}
