package tlspsk

import (
	"slices"
	"unsafe"
)

// A PSK suite signs nothing, yet libssl refuses a hello unless it has a signature algorithm in common with it.
// So libssl is set to take those below, which for SHA-1 needs security level 0. With the version and the suite
// fixed, that level allows nothing else.
const (
	signatureAlgorithms = "RSA+SHA256:ECDSA+SHA256:RSA+SHA1:ECDSA+SHA1:DSA+SHA1"
	anySecurityLevel    = ":@SECLEVEL=0"
)

// signaturePairs is signatureAlgorithms as a hello codes them: a hash, and a signature (RFC 5246 7.4.1.4.1).
var signaturePairs = []string{"\x04\x01", "\x04\x03", "\x02\x01", "\x02\x03", "\x02\x02"}

// The extension signature_algorithms is a length, and then pairs.
const (
	extensionSignatureAlgorithms = 13
	listLengthSize               = 2
	pairSize                     = 2
)

// helloCallback lets a hello through that libssl would still refuse, such as one with only MD5, which no
// setting can name. It overwrites a pair in libssl's copy of the hello. That works because libssl has hashed
// the hello by now, which it does not promise, so a hello that libssl accepts anyway is left as it is.
func (l *libssl) helloCallback(ssl, _, _ uintptr) int32 {
	var value *byte
	var size uint
	found := l.helloExtension(ssl, extensionSignatureAlgorithms, &value, &size)
	if found != 1 || size < listLengthSize+pairSize {
		return helloSuccess
	}
	pairs := unsafe.Slice(value, size)[listLengthSize:]
	for pair := range slices.Chunk(pairs, pairSize) {
		if slices.Contains(signaturePairs, string(pair)) {
			return helloSuccess
		}
	}
	copy(pairs, signaturePairs[0])
	return helloSuccess
}
