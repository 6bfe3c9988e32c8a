package suci

import (
	"bytes"
	"encoding/hex"
	"strings"
	"testing"
)

// The home network's public keys in the test data of TS 33.501 C.4.3 and C.4.4.
const (
	publicA   = "5a8d38864820197c3394b92613b20b91633cbd897119273bf8e4a6f4eec0a650"
	publicB   = "0272da71976234ce833a6907425867b82e074d44ef907dfb4b3e21c1c2256ebcd1"
	publicBsY = "5a7ded52fcbb097a4ed250e036c7b9c8c7004c4eedc4f068cd7bf8d3f900e3b4"
)

func TestAPublicKeyInHex(t *testing.T) {
	for file, want := range map[string]string{
		publicA: publicA,
		"\xEF\xBB\xBF0x" + strings.ToUpper(publicB) + "\r\n": publicB,
		"04" + publicB[2:] + "\n" + publicBsY:                publicB,
	} {
		key, err := ParseKey([]byte(file))
		if err != nil || hex.EncodeToString(key.Public) != want || (key.Scheme == ProfileA) != (want == publicA) {
			t.Errorf("%s: got %+v, %v", file, key, err)
		}
	}
}

func TestWhatIsNoKeyIsRefused(t *testing.T) {
	for file, want := range map[string]string{
		"":                           "neither",
		publicA[2:]:                  "this one has 31",
		strings.Repeat("00", 32):     "no usable key",
		"05" + publicB[2:]:           "no compressed point",
		"04" + publicB[2:] + publicA: "no point",
		"-----BEGIN ENCRYPTED PRIVATE KEY-----\nAA==\n-----END ENCRYPTED PRIVATE KEY-----": "encrypted",
	} {
		if _, err := ParseKey([]byte(file)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", file, err, want)
		}
	}
}

func FuzzParseKey(f *testing.F) {
	f.Add([]byte(publicA))
	f.Add([]byte("04" + publicB[2:] + publicBsY))
	f.Add([]byte("-----BEGIN PUBLIC KEY-----\nMCowBQYDK2VuAyEAWo04hkggGXwzlLkmE7ILkWM8vYlxGSc7+OSm9O7AplA=\n-----END PUBLIC KEY-----\n"))
	f.Fuzz(func(t *testing.T, file []byte) {
		key, err := ParseKey(file)
		if err != nil {
			return
		}
		again, err := ParseKey([]byte(hex.EncodeToString(key.Public)))
		if err != nil || again.Scheme != key.Scheme || !bytes.Equal(again.Public, key.Public) {
			t.Errorf("%+v is read again as %+v, %v", key, again, err)
		}
	})
}
