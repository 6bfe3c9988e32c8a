package tlspsk

import (
	"slices"
	"unsafe"
)

// The extension signature_algorithms: a length, and then pairs of a hash and a signature (RFC 5246 7.4.1.4.1).
const (
	extensionSignatureAlgorithms = 13
	listLengthSize               = 2
	pairSize                     = 2

	sha256WithRSA = "\x04\x01"
)

// helloCallback lets a hello through that offers only old signature algorithms, such as SHA-1 or MD5. A PSK
// suite signs nothing, yet libssl insists on an algorithm in common, and no setting makes it take them all.
// So one that it takes is put into libssl's copy of the hello, which by now it has added to the transcript.
func (l *libssl) helloCallback(ssl, _, _ uintptr) int32 {
	var value *byte
	var size uint
	found := l.helloExtension(ssl, extensionSignatureAlgorithms, &value, &size)
	if found != 1 || size < listLengthSize+pairSize {
		return helloSuccess
	}
	pairs := unsafe.Slice(value, size)[listLengthSize:]
	for pair := range slices.Chunk(pairs, pairSize) {
		if string(pair) == sha256WithRSA {
			return helloSuccess
		}
	}
	copy(pairs, sha256WithRSA)
	return helloSuccess
}
