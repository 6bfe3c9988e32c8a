package suci

import (
	"bytes"
	"crypto/ecdh"
	"encoding/hex"
	"math/rand/v2"
	"regexp"
	"strings"
	"testing"

	"hpsimfs/codec"
)

// The home network's keys in the test data of TS 33.501 C.4.3 and C.4.4.
const (
	publicA   = "5a8d38864820197c3394b92613b20b91633cbd897119273bf8e4a6f4eec0a650"
	publicB   = "0272da71976234ce833a6907425867b82e074d44ef907dfb4b3e21c1c2256ebcd1"
	privateA  = "c53c22208b61860b06c62e5406a7b330c2b577aa5558981510d128247d38bd1d"
	privateB  = "F1AB1074477EBCC7F554EA1C5FC368B1616730155E0041AC447D6301975FECDA"
	publicBsY = "5a7ded52fcbb097a4ed250e036c7b9c8c7004c4eedc4f068cd7bf8d3f900e3b4"
)

func TestAPublicKeyInHex(t *testing.T) {
	for file, want := range map[string]string{
		publicA: publicA,
		"\xEF\xBB\xBF0x" + strings.ToUpper(publicB) + "\r\n": publicB,
		"04" + publicB[2:] + "\n" + publicBsY:                publicB,
	} {
		key, _, err := ParseKey([]byte(file))
		if err != nil || hex.EncodeToString(key.Public) != want || (key.Scheme == codec.ProfileA) != (want == publicA) {
			t.Errorf("%s: got %+v, %v", file, key, err)
		}
	}
}

func TestWhatIsNoKeyIsRefused(t *testing.T) {
	for file, want := range map[string]string{
		"":                           "neither",
		publicA[2:]:                  "this one has 31",
		strings.Repeat("00", 32):     "no public key of X25519",
		privateA:                     "may be a PRIVATE key",
		privateB:                     "may be a PRIVATE key",
		"05" + publicB[2:]:           "no compressed point",
		"04" + publicB[2:] + publicA: "no point",
		"-----BEGIN ENCRYPTED PRIVATE KEY-----\nAA==\n-----END ENCRYPTED PRIVATE KEY-----": "encrypted",
	} {
		if _, _, err := ParseKey([]byte(file)); err == nil || !strings.Contains(err.Error(), want) || hexRun.MatchString(err.Error()) {
			t.Errorf("%s: got %v, want %s", file, err, want)
		}
	}
}

var hexRun = regexp.MustCompile(`[[:xdigit:]]{8}`)

func TestEveryPublicKeyPassesAndFewPrivateOnes(t *testing.T) {
	const count = 320
	random, passed := rand.NewChaCha8([32]byte{}), 0
	for range count {
		private := make([]byte, x25519Size)
		_, _ = random.Read(private)
		private[0], private[31] = private[0]&0xF8, private[31]&0x7F|0x40 // as OpenSSL keeps it (RFC 7748 5)
		key, err := ecdh.X25519().NewPrivateKey(private)
		if err != nil || !isX25519Public(key.PublicKey().Bytes()) {
			t.Fatalf("the public key of %x is refused: %v", private, err)
		}
		if isX25519Public(private) {
			passed++
		}
	}
	if passed > count/10 {
		t.Errorf("%d of %d private keys passed", passed, count)
	}
}

func FuzzParseKey(f *testing.F) {
	f.Add([]byte(publicA))
	f.Add([]byte("04" + publicB[2:] + publicBsY))
	f.Add([]byte("-----BEGIN PUBLIC KEY-----\nMCowBQYDK2VuAyEAWo04hkggGXwzlLkmE7ILkWM8vYlxGSc7+OSm9O7AplA=\n-----END PUBLIC KEY-----\n"))
	f.Fuzz(func(t *testing.T, file []byte) {
		key, _, err := ParseKey(file)
		if err != nil {
			return
		}
		again, _, err := ParseKey([]byte(hex.EncodeToString(key.Public)))
		if err != nil || again.Scheme != key.Scheme || !bytes.Equal(again.Public, key.Public) {
			t.Errorf("%+v is read again as %+v, %v", key, again, err)
		}
	})
}
