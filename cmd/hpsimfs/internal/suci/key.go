// Package suci reads the keys with which a phone conceals its IMSI in 5G (TS 33.501 annex C).
package suci

import (
	"bytes"
	"crypto/ecdh"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"encoding/pem"
	"errors"
	"fmt"
	"slices"
	"strings"

	"hpsimfs/codec"
	"hpsimfs/codec/text"
)

// The sizes of a public key: of X25519, and of a point of P-256 (SEC 1 2.3.3).
const (
	x25519Size       = 32
	compressedSize   = 33
	uncompressedSize = 65
)

// The errors repeat nothing of the file, which may hold a private key.
var (
	errNoKey = errors.New("the file has neither a key in PEM nor a public key in hex")
	errCurve = errors.New("the key is neither one of X25519, for profile A, nor one of P-256 (prime256v1), for profile B")

	errNotPublic = errors.New("the 32 bytes are no public key of X25519, and may be a PRIVATE key, which any phone could read from the card; " +
		"give the public key, which in free5GC's udmcfg.yaml is on the line PublicKey")
)

// ParseKey reads a private or a public key in PEM, or a public key in hex. It returns only the public part, without an ID.
// MayBePrivate says that the key came as 32 bare bytes, and so looks just like a private key of either profile.
func ParseKey(file []byte) (_ codec.SUCIKey, mayBePrivate bool, _ error) {
	// Package pem wants each line at the margin, and no CR alone.
	lines := strings.Join(text.Lines(string(text.Decode(file))), "\n") + "\n"
	if strings.Contains(lines, "-----BEGIN") {
		key, err := fromPEM([]byte(lines))
		return key, false, err
	}
	public, err := text.ParseHex(lines)
	if err != nil || len(public) == 0 {
		return codec.SUCIKey{}, false, errNoKey
	}
	key, err := fromPublic(public)
	return key, key.Scheme == codec.ProfileA, err
}

func fromPEM(rest []byte) (codec.SUCIKey, error) {
	var found codec.SUCIKey
	for block, rest := pem.Decode(rest); block != nil; block, rest = pem.Decode(rest) {
		if block.Type == "EC PARAMETERS" { // which openssl ecparam puts before the key
			continue
		}
		key, err := fromBlock(block)
		if err != nil {
			return codec.SUCIKey{}, err
		}
		if found.Public != nil && !bytes.Equal(found.Public, key.Public) {
			return codec.SUCIKey{}, errors.New("the file has two different keys; give each a file of its own")
		}
		found = key
	}
	if found.Public == nil {
		return codec.SUCIKey{}, errNoKey
	}
	return found, nil
}

func fromBlock(block *pem.Block) (codec.SUCIKey, error) {
	if strings.HasPrefix(block.Type, "ENCRYPTED") || block.Headers["DEK-Info"] != "" {
		return codec.SUCIKey{}, errors.New("the key is encrypted; give its public part, which `openssl pkey -pubout` writes")
	}
	switch block.Type {
	case "PUBLIC KEY":
		return fromPublicKeyInfo(block.Bytes)
	case "EC PRIVATE KEY":
		private, err := x509.ParseECPrivateKey(block.Bytes)
		if err != nil {
			return codec.SUCIKey{}, errCurve
		}
		return fromECDSA(private)
	case "PRIVATE KEY":
		parsed, _ := x509.ParsePKCS8PrivateKey(block.Bytes) // what does not parse is of neither type
		switch private := parsed.(type) {
		case *ecdh.PrivateKey:
			return fromPublic(private.PublicKey().Bytes())
		case *ecdsa.PrivateKey:
			return fromECDSA(private)
		}
	}
	return codec.SUCIKey{}, errCurve
}

func fromECDSA(private *ecdsa.PrivateKey) (codec.SUCIKey, error) {
	point, err := private.PublicKey.Bytes()
	if err != nil || private.Curve != elliptic.P256() {
		return codec.SUCIKey{}, errCurve
	}
	return fromPublic(point)
}

var (
	oidX25519 = asn1.ObjectIdentifier{1, 3, 101, 110}            // RFC 8410 3
	oidP256   = asn1.ObjectIdentifier{1, 2, 840, 10045, 3, 1, 7} // RFC 5480 2.1.1.1
)

// fromPublicKeyInfo reads RFC 5280's structure itself, since package x509 refuses a compressed point.
func fromPublicKeyInfo(der []byte) (codec.SUCIKey, error) {
	var info struct {
		Algorithm pkix.AlgorithmIdentifier
		Key       asn1.BitString
	}
	if _, err := asn1.Unmarshal(der, &info); err != nil {
		return codec.SUCIKey{}, errNoKey
	}
	var curve asn1.ObjectIdentifier
	_, _ = asn1.Unmarshal(info.Algorithm.Parameters.FullBytes, &curve) // X25519 has no parameters
	isX25519 := info.Algorithm.Algorithm.Equal(oidX25519) && len(info.Key.Bytes) == x25519Size
	isP256 := curve.Equal(oidP256) && len(info.Key.Bytes) != x25519Size
	if !isX25519 && !isP256 {
		return codec.SUCIKey{}, errCurve
	}
	return fromPublic(info.Key.Bytes)
}

// fromPublic tells the scheme by the length. It compresses a point, since an SJA2's file has only 100 bytes.
func fromPublic(public []byte) (codec.SUCIKey, error) {
	switch len(public) {
	case x25519Size:
		if !isX25519Public(public) {
			return codec.SUCIKey{}, errNotPublic
		}
		return codec.SUCIKey{Scheme: codec.ProfileA, Public: public}, nil
	case compressedSize:
		if x, _ := elliptic.UnmarshalCompressed(elliptic.P256(), public); x == nil {
			return codec.SUCIKey{}, errors.New("the 33 bytes are no compressed point of P-256")
		}
		return codec.SUCIKey{Scheme: codec.ProfileB, Public: public}, nil
	case uncompressedSize:
		if _, err := ecdh.P256().NewPublicKey(public); err != nil {
			return codec.SUCIKey{}, errors.New("the 65 bytes are no point of P-256")
		}
		parityOfY := public[uncompressedSize-1] & 1
		return codec.SUCIKey{Scheme: codec.ProfileB, Public: append([]byte{0x02 | parityOfY}, public[1:compressedSize]...)}, nil
	default:
		return codec.SUCIKey{}, fmt.Errorf("a public key must have 32 bytes for profile A, and 33 or 65 for profile B, and this one has %d", len(public))
	}
}

// FileName is that of the files which hold the keys (TS 31.102 4.4.11.8).
const FileName = "EF_SUCI_Calc_Info"

// Validate says why one of the keys in such a file is no public key. It repeats no key, and leaves those of an operator's own scheme alone.
func Validate(content []byte) error {
	offered, spare, _ := codec.DecodeSUCIKeys(content) // a faulty list may still hold keys
	for _, key := range slices.Concat(offered, spare) {
		isUnusedX25519 := key.Scheme == codec.NullScheme && len(key.Public) == x25519Size
		switch _, err := fromPublic(key.Public); {
		case key.Public == nil || err == nil:
		case key.Scheme == codec.ProfileA, isUnusedX25519:
			return fmt.Errorf("the key %d is no public key of X25519, and may be the network's PRIVATE key, which any phone can read there", key.ID)
		case key.Scheme == codec.ProfileB:
			return fmt.Errorf("the key %d of profile B is no point of P-256, so a phone cannot conceal with it", key.ID)
		}
	}
	return nil
}

// subgroupScalar is five times the order of X25519's base point, less one, with its lowest byte first. RFC 7748 5
// clamps it to itself, and it takes each multiple of the base point, and no other point, to the same u-coordinate.
const subgroupScalar = "\xa0\x23\xcd\xd0\x83\xef\x5b\xb8\x2f\x10\xd6\x2e\x59\xe1\x5a\x68" +
	"\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x50"

// isX25519Public reports whether some private key has these bytes as its public key.
// Other bytes, such as those of a private key, pass by chance at most once in sixteen times.
func isX25519Public(key []byte) bool {
	public, err := ecdh.X25519().NewPublicKey(key)
	if err != nil {
		return false
	}
	scalar, _ := ecdh.X25519().NewPrivateKey([]byte(subgroupScalar)) // any 32 bytes are taken
	product, err := scalar.ECDH(public)
	return err == nil && bytes.Equal(product, key)
}
