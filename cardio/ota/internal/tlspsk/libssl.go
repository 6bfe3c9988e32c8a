package tlspsk

import (
	"errors"
	"fmt"
	"sync"
	"unsafe"

	"github.com/ebitengine/purego"
	"golang.org/x/sys/unix"
)

// Constants of OpenSSL 3's ssl.h.
const (
	ctrlSetCacheMode  = 44
	cacheOff          = 0
	helloSuccess      = 1
	ctrlSetSignatures = 98
	ctrlSetMinVersion = 123
	ctrlSetMaxVersion = 124
	versionTLS12      = 0x0303
	opNoTicket        = 1 << 14
	opNoRenegotiation = 1 << 30
	errorWantRead     = 2
	errorZeroReturn   = 6
)

// cipherSuite is TLS_PSK_WITH_AES_128_CBC_SHA256 (GlobalPlatform Amendment B 3.3.2).
const cipherSuite = "PSK-AES128-CBC-SHA256"

// libssl is the calls that this package makes. Each uintptr is an opaque C pointer.
type libssl struct {
	method            func() uintptr
	ctxNew            func(method uintptr) uintptr
	ctxCtrl           func(ctx uintptr, command int32, value int, text *byte) int
	ctxSetOptions     func(ctx uintptr, options uint64) uint64
	ctxSetCiphers     func(ctx uintptr, list string) int32
	ctxClientCallback func(ctx, callback uintptr)
	ctxServerCallback func(ctx, callback uintptr)
	ctxHelloCallback  func(ctx, callback, argument uintptr)
	helloExtension    func(ssl uintptr, kind uint32, value **byte, size *uint) int32
	sslNew            func(ctx uintptr) uintptr
	sslFree           func(ssl uintptr)
	setBIO            func(ssl, in, out uintptr)
	connect           func(ssl uintptr) int32
	accept            func(ssl uintptr) int32
	read              func(ssl uintptr, b []byte, n int32) int32
	write             func(ssl uintptr, b []byte, n int32) int32
	shutdown          func(ssl uintptr) int32
	getError          func(ssl uintptr, result int32) int32
	bioMemory         func() uintptr
	bioNew            func(method uintptr) uintptr
	bioFree           func(bio uintptr) int32
	bioRead           func(bio uintptr, b []byte, n int32) int32
	bioWrite          func(bio uintptr, b []byte, n int32) int32
	errClear          func()
	errGet            func() uint
	errReason         func(code uint) string

	ctx uintptr // one context serves every connection, in either role
}

var load = sync.OnceValues(func() (*libssl, error) {
	handle, err := purego.Dlopen("libssl.so.3", purego.RTLD_NOW)
	if err != nil {
		return nil, fmt.Errorf("remote management needs OpenSSL 3 (on Debian: apt install libssl3): %w", err)
	}
	var l libssl
	for name, function := range map[string]any{
		"TLS_method": &l.method, "SSL_CTX_new": &l.ctxNew, "SSL_CTX_ctrl": &l.ctxCtrl,
		"SSL_CTX_set_options": &l.ctxSetOptions, "SSL_CTX_set_cipher_list": &l.ctxSetCiphers,
		"SSL_CTX_set_psk_client_callback": &l.ctxClientCallback, "SSL_CTX_set_psk_server_callback": &l.ctxServerCallback,
		"SSL_new": &l.sslNew, "SSL_free": &l.sslFree, "SSL_set_bio": &l.setBIO, "SSL_connect": &l.connect,
		"SSL_accept": &l.accept, "SSL_read": &l.read, "SSL_write": &l.write, "SSL_shutdown": &l.shutdown,
		"SSL_get_error": &l.getError, "BIO_s_mem": &l.bioMemory, "BIO_new": &l.bioNew, "BIO_read": &l.bioRead,
		"BIO_write": &l.bioWrite, "ERR_clear_error": &l.errClear, "ERR_get_error": &l.errGet,
		"ERR_reason_error_string": &l.errReason, "BIO_free": &l.bioFree,
		"SSL_CTX_set_client_hello_cb": &l.ctxHelloCallback, "SSL_client_hello_get0_ext": &l.helloExtension,
	} {
		symbol, err := purego.Dlsym(handle, name)
		if err != nil {
			return nil, fmt.Errorf("this libssl lacks %s", name)
		}
		purego.RegisterFunc(function, symbol)
	}
	noSuite := errors.New("this libssl does not offer " + cipherSuite)
	l.ctx = l.ctxNew(l.method())
	if l.ctx == 0 {
		return nil, noSuite
	}
	accepted := l.ctxSetCiphers(l.ctx, cipherSuite+anySecurityLevel)
	if accepted != 1 {
		return nil, noSuite
	}
	l.ctxCtrl(l.ctx, ctrlSetSignatures, 0, unsafe.StringData(signatureAlgorithms+"\x00"))
	l.ctxCtrl(l.ctx, ctrlSetMinVersion, versionTLS12, nil)
	l.ctxCtrl(l.ctx, ctrlSetMaxVersion, versionTLS12, nil)
	l.ctxSetOptions(l.ctx, opNoTicket|opNoRenegotiation) // every byte costs a card APDUs
	// A resumed session skips the PSK callback, and so has no identity.
	l.ctxCtrl(l.ctx, ctrlSetCacheMode, cacheOff, nil)
	l.ctxHelloCallback(l.ctx, purego.NewCallback(l.helloCallback), 0)
	l.ctxClientCallback(l.ctx, purego.NewCallback(clientCallback))
	l.ctxServerCallback(l.ctx, purego.NewCallback(serverCallback))
	return &l, nil
})

// handshakes finds the *Conn of an SSL pointer. Callbacks are never freed, so all connections share them.
var handshakes sync.Map

func connOf(ssl uintptr) *Conn {
	value, _ := handshakes.Load(ssl)
	c, _ := value.(*Conn)
	return c
}

func clientCallback(ssl, _ uintptr, identity *byte, identitySize uint32, key *byte, keySize uint32) uint32 {
	c := connOf(ssl)
	if c == nil || len(c.identity) >= int(identitySize) {
		return 0
	}
	copy(unsafe.Slice(identity, identitySize), c.identity+"\x00")
	return c.copyKey(key, keySize)
}

func serverCallback(ssl uintptr, identity, key *byte, keySize uint32) uint32 {
	c := connOf(ssl)
	if c == nil || identity == nil {
		return 0
	}
	c.identity = unix.BytePtrToString(identity)
	return c.copyKey(key, keySize)
}

func (c *Conn) copyKey(to *byte, size uint32) uint32 {
	key := c.keyFor(c.identity)
	if len(key) > int(size) {
		return 0
	}
	return uint32(copy(unsafe.Slice(to, size), key))
}
