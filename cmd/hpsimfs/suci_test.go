package main

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"crypto/ecdh"
	"crypto/elliptic"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"crypto/x509"
	"encoding/hex"
	"fmt"
	"os"
	"slices"
	"testing"
)

// ecies encrypts or decrypts as both profiles do, and returns the MAC's key too (TS 33.501 C.3.2, C.3.4).
func ecies(secret, ephemeral, input []byte) (output, macKey []byte) {
	var keys []byte
	for counter := range byte(2) { // the KDF of ANSI X9.63
		block := sha256.Sum256(slices.Concat(secret, []byte{0, 0, 0, 1 + counter}, ephemeral))
		keys = append(keys, block[:]...)
	}
	output = make([]byte, len(input))
	cipher.NewCTR(must(aes.NewCipher(keys[:16])), keys[16:32]).XORKeyStream(output, input)
	return output, keys[32:]
}

func macOf(key, ciphertext []byte) []byte {
	mac := hmac.New(sha256.New, key)
	mac.Write(ciphertext)
	return mac.Sum(nil)[:8]
}

// A phone conceals with the key on the card, and OpenSSL, which alone reads the private key, does the network's part of the agreement.
func TestTheNetworkOpensASUCIOfEachProfile(t *testing.T) {
	t.Parallel()
	need(t, "openssl")
	l := newLab(t)
	l.run(`hpsimfs new card.json --app usim --app isim; printf 'iccid,imsi,adm\n8999001000000000012,999700000000001,88888888\n' > sheet
		openssl genpkey -algorithm X25519 -out 1.key; openssl ecparam -name prime256v1 -genkey -out 2.key
		program() { want=$1; shift; exits $want hpsimfs program --card card.json --sheet sheet --strict --trace trace "$@"; }
		program 0 --suci-key 27=1.key --suci-key 30=2.key
		openssl pkey -in 1.key -pubout | sed 's/$/\r/' > 1.pub; openssl ec -in 2.key -pubout -conv_form compressed > 2.pub; openssl pkey -in 2.key > 2.p8
		for b in 2.pub 2.p8; do program 0 --suci-key 27=1.pub --suci-key 30=$b; lacks trace UPDATE; done
		openssl genpkey -algorithm ED25519 > ed.key; openssl ecparam -name secp384r1 -genkey > 384.key; openssl pkey -in ed.key -pubout > ed.pub
		for other in ed.key ed.pub 384.key; do program 2 --suci-key 1=$other; has err 'neither one of X25519'; done
		program 2 --suci-key 256=1.key; program 2 --suci-key 1=1.key --suci-key 1=2.key; program 2 --suci-key 1=$K; lacks err $K; has err 'the name of a file'
		private=c53c22208b61860b06c62e5406a7b330c2b577aa5558981510d128247d38bd1d; echo $private > free5gc; : > trace
		program 2 --suci-key 1=free5gc; has err 'may be a PRIVATE key'; lacks err $private; lacks trace UPDATE
		program 0 --dry-run --suci-key 0=1.key --suci-key 255=2.key; has err 'with the ID 0'; has err 'refuses a key with the ID 255'
		up; cp card/MF/ADF_USIM/DF_5GS/EF_SUCI_Calc_Info.json info; field card/MF/ADF_USIM/EF_UST.json '.services | map(select(. > 123))' '[124]'; down
		field info '[.schemes[] | .scheme, .key_index] + [.keys[].id]' '[1,1,2,2,27,30]'`)

	msin := []byte{0x00, 0x00, 0x00, 0x00, 0x10}
	for i, curve := range []ecdh.Curve{ecdh.X25519(), ecdh.P256()} {
		public := must(hex.DecodeString(l.run(fmt.Sprintf("jq -r '.keys[%d].key' info", i))))
		phone := must(curve.GenerateKey(rand.Reader))
		ephemeral := phone.PublicKey().Bytes()
		if curve == ecdh.P256() {
			x, y := elliptic.UnmarshalCompressed(elliptic.P256(), public)
			public = slices.Concat([]byte{4}, x.FillBytes(make([]byte, 32)), y.FillBytes(make([]byte, 32)))
			ephemeral = append([]byte{2 | ephemeral[64]&1}, ephemeral[1:33]...)
		}
		concealed, macKey := ecies(must(phone.ECDH(must(curve.NewPublicKey(public)))), ephemeral, msin)
		mac := macOf(macKey, concealed)

		ok(os.WriteFile(l.path("phone.der"), must(x509.MarshalPKIXPublicKey(phone.PublicKey())), 0o600))
		secret := l.run(fmt.Sprintf("openssl pkeyutl -derive -inkey %d.key -peerkey phone.der -peerform DER > secret; hex secret", i+1))
		opened, macKey := ecies(must(hex.DecodeString(secret)), ephemeral, concealed)
		if !bytes.Equal(opened, msin) || !bytes.Equal(macOf(macKey, concealed), mac) {
			t.Errorf("%s: the network reads %x", curve, opened)
		}
	}
}
