package tlspsk

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"crypto/hmac"
	"crypto/sha256"
	"io"
	"os"
	"slices"
	"testing"
)

func TestAFailedAllocationFreesTheOthers(t *testing.T) {
	for failing := range uintptr(3) {
		live := map[uintptr]bool{}
		var count uintptr
		allocate := func(uintptr) uintptr {
			count++
			if count == failing+1 {
				return 0
			}
			live[count] = true
			return count
		}
		err := new(Conn).allocate(&libssl{
			sslNew: allocate, bioNew: allocate, bioMemory: func() uintptr { return 0 },
			sslFree: func(p uintptr) { delete(live, p) },
			bioFree: func(p uintptr) int32 { delete(live, p); return 1 },
		})
		if err == nil || len(live) > 0 {
			t.Errorf("allocation %d: %v, and %v stay", failing, err, live)
		}
	}
}

// vector puts a length of some bytes before the parts (RFC 5246 4.3).
func vector(lengthSize int, parts ...[]byte) []byte {
	value := slices.Concat(parts...)
	length := []byte{0, byte(len(value) >> 8), byte(len(value))}
	return slices.Concat(length[3-lengthSize:], value)
}

func mac(key []byte, parts ...[]byte) []byte {
	h := hmac.New(sha256.New, key)
	h.Write(slices.Concat(parts...))
	return h.Sum(nil)
}

// prf is that of RFC 5246 5.
func prf(size int, secret []byte, label string, seeds ...[]byte) (out []byte) {
	seed := append([]byte(label), slices.Concat(seeds...)...)
	for a := mac(secret, seed); len(out) < size; a = mac(secret, a) {
		out = append(out, mac(secret, a, seed)...)
	}
	return out[:size]
}

// plainClient is a card's side of the handshake, written from RFC 5246 and RFC 4279, since libssl cannot send such hellos.
type plainClient struct {
	key, hello []byte
	toServer   bytes.Buffer
	fromServer []byte
	finished   bool
}

var (
	handshakeRecord = []byte{22, 3, 3}
	clientRandom    = bytes.Repeat([]byte{7}, 32)
)

func newPlainClient(key, signatureAlgorithms []byte) *plainClient {
	extensions := vector(2, []byte{0, 13}, vector(2, vector(2, signatureAlgorithms)))
	if signatureAlgorithms == nil {
		extensions = nil
	}
	body := vector(3, []byte{3, 3}, clientRandom, vector(1), vector(2, []byte{0x00, 0xAE}), vector(1, []byte{0}), extensions)
	c := &plainClient{key: key, hello: append([]byte{1}, body...)}
	c.toServer.Write(slices.Concat(handshakeRecord, vector(2, c.hello)))
	return c
}

// Write keeps the messages of the server's first flight, which comes in one piece.
func (c *plainClient) Write(p []byte) (int, error) {
	for records := p; !c.finished && len(records) > 0; {
		end := 5 + int(records[3])<<8 + int(records[4])
		c.fromServer = append(c.fromServer, records[5:end]...)
		records = records[end:]
	}
	return len(p), nil
}

func (c *plainClient) Read(p []byte) (int, error) {
	if c.toServer.Len() == 0 && !c.finished {
		c.finished = true
		c.finish(&c.toServer)
	}
	return c.toServer.Read(p)
}

// finish writes ClientKeyExchange, ChangeCipherSpec and Finished.
func (c *plainClient) finish(w io.Writer) {
	serverRandom := c.fromServer[6:38]
	exchange := append([]byte{16}, vector(3, vector(2, []byte("card")))...)
	premaster := slices.Concat(vector(2, make([]byte, len(c.key))), vector(2, c.key))
	master := prf(48, premaster, "master secret", clientRandom, serverRandom)
	keys := prf(80, master, "key expansion", serverRandom, clientRandom)
	transcript := sha256.Sum256(slices.Concat(c.hello, c.fromServer, exchange))
	finished := append([]byte{20}, vector(3, prf(12, master, "client finished", transcript[:]))...)
	sequence, iv, padding := make([]byte, 8), make([]byte, 16), bytes.Repeat([]byte{15}, 16)
	sealed := slices.Concat(finished, mac(keys[:32], sequence, handshakeRecord, vector(2, finished)), padding)
	block, _ := aes.NewCipher(keys[64:80])
	cipher.NewCBCEncrypter(block, iv).CryptBlocks(sealed, sealed)
	changeCipherSpec := []byte{20, 3, 3, 0, 1, 1}
	_, _ = w.Write(slices.Concat(handshakeRecord, vector(2, exchange), changeCipherSpec, handshakeRecord, vector(2, iv, sealed)))
}

func TestAnySignatureAlgorithmWillDo(t *testing.T) {
	if err := Available(); err != nil {
		if os.Getenv("CI") == "true" {
			t.Fatal(err)
		}
		t.Skip(err)
	}
	key := bytes.Repeat([]byte{0x5A}, 16)
	for name, algorithms := range map[string][]byte{
		"SHA-256 with RSA": {4, 1}, "SHA-1 with RSA": {2, 1}, "SHA-1 with DSA": {2, 2}, "MD5 with RSA": {1, 1},
		"SHA-256 with ECDSA": {4, 3}, "SHA-1 with ECDSA": {2, 3}, "MD5, then SHA-1": {1, 1, 2, 1}, "only PSS": {8, 4},
		"anonymous": {4, 0, 0, 0}, "no extension": nil,
	} {
		client := newPlainClient(key, algorithms)
		conn, err := Server(client, func(string) []byte { return key })
		if err != nil {
			t.Errorf("%s: %v", name, err)
			continue
		}
		conn.Close()
		if conn.Identity() != "card" {
			t.Errorf("%s: the identity is %q", name, conn.Identity())
		}
		// An empty session_id says that the session cannot be resumed (RFC 5246 7.4.1.3).
		if size := client.fromServer[38]; size != 0 {
			t.Errorf("%s: the session has an identifier of %d bytes", name, size)
		}
	}
}
