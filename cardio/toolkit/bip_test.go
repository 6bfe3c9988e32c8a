package toolkit

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/netip"
	"strings"
	"testing"
)

func TestChannels(t *testing.T) {
	for _, host := range []string{"127.0.0.1", "::1"} {
		t.Run(host, func(t *testing.T) {
			listener, err := net.Listen("tcp", net.JoinHostPort(host, "0"))
			if err != nil {
				t.Skip("this machine lacks the address: ", err)
			}
			defer listener.Close()
			server := netip.MustParseAddrPort(listener.Addr().String())
			address := map[bool]string{true: "be0521", false: "be1157"}[server.Addr().Is4()] + hex.EncodeToString(server.Addr().AsSlice())
			open := func(qualifier, size string) string {
				return fmt.Sprintf("40%s82 b50103 b902%s bc0302%04x %s", qualifier, size, server.Port(), address)
			}
			var log bytes.Buffer
			newPuppet(t, Options{Log: slog.New(slog.NewTextHandler(&log, nil))}).expect(open("01", "0004"), "83023a05 .*")
			if !strings.Contains(log.String(), server.String()+" is not among the allowed") {
				t.Error(log.String())
			}

			p := newPuppet(t, Options{Allowed: []netip.AddrPort{server}})
			p.expect("050082 9902090a", "830100")
			p.expect(open("01", "0004"), "830100 b8028100 b50103 b9020004")
			conn := must(listener.Accept())
			p.expect("430021 b603616263", "830100 b70101")
			p.expect("430021 b6026465", "83023a04")
			p.expect("430121 b60164", "830100 b70104")
			got := must(io.ReadAll(io.LimitReader(conn, 4)))
			if string(got) != "abcd" {
				t.Errorf("%q", got)
			}
			must(conn.Write([]byte("123456")))
			_ = conn.Close()
			p.receive(p.envelopes, "d60e 990109 82028281 b8028100 b70104") // the buffer holds no more
			p.expect("420021 b70104", "830100 b60431323334 b70100")
			p.receive(p.envelopes, "d60e 990109 82028281 b8028100 b70102")
			p.expect("420021 b70104", "830102 b6023536 b70100")
			p.receive(p.envelopes, "d60b 99010a 82028281 b8020105") // only after the last byte
			p.expect("430121 b60164", "83023a02")

			_ = listener.Close()
			p.expect(open("01", "0004"), "83023a07 .*")
			p.expect(open("00", "ffff"), "830107 b8020200 b50103 b9021000") // on demand
			p.expect("440082", "830100 b8020105 b8020200")
			p.expect("430122 b60164", "83023a02") // 6.4.30
			p.expect("410021", "830100")
		})
	}
}

// listen returns a server, a card that may reach it, and the objects of OPEN CHANNEL that name it.
func listen(t *testing.T) (_ net.Listener, _ *puppet, destination string) {
	t.Helper()
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	t.Cleanup(func() { _ = listener.Close() })
	server := netip.MustParseAddrPort(listener.Addr().String())
	p := newPuppet(t, Options{Allowed: []netip.AddrPort{server}})
	p.expect("050082 9902090a", "830100")
	return listener, p, fmt.Sprintf("bc0302%04x be05217f000001", server.Port())
}

// The response comes at once, and the outcome in an event (6.4.27.2, 7.5.11.2).
func TestOpeningInTheBackground(t *testing.T) {
	listener, p, destination := listen(t)
	const bearer = "b507 02030403041f02"
	p.expect("400482"+bearer+"b9020100 4702 0161 0d02f475 0d02f470"+destination, "830100 b8020100"+bearer+"b9020100")
	p.receive(p.envelopes, "d614 99010a 82028281 b8028100"+bearer)
	_ = must(listener.Accept()).Close()
	p.receive(p.envelopes, "d60b 99010a 82028281 b8020105")

	p.expect("400482 b50103 b9020100 be00"+destination, "830100 b8020200 b50103 b9020100 be05217f000001")
	p.receive(p.envelopes, "d615 99010a 82028281 b8028200 b50103 be05217f000001")
	p.expect("410022", "830100")

	_ = listener.Close()
	p.expect("400482 b50103 b9020100"+destination, "830100 b8020200 b50103 b9020100")
	p.receive(p.envelopes, "d60e 99010a 82028281 b8020200 b50103")
	p.expect("430122 b60164", "83023a02")
	p.expect("410022", "830100")
}

func TestReceivingMoreThanOneResponseHolds(t *testing.T) {
	listener, p, destination := listen(t)
	p.expect("400182 b50103 b9020200 be00"+destination, "830100 b8028100 b50103 b9020200 be05217f000001") // 6.8.25
	conn := must(listener.Accept())
	defer conn.Close()
	must(conn.Write(make([]byte, 237+240)))
	p.receive(p.envelopes, "d60e 990109 82028281 b8028100 b701ff")
	p.expect("420021 b701ff", "830100 b681ed (00){237} b701f0")
	p.expect("420021 b701ff", "830102 b681ed (00){237} b70103") // the buffer had fewer than were wanted (6.4.29)
}
