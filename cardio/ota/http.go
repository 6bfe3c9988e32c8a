// Package ota is remote file and application management over HTTP (3GPP TS
// 31.104 8.2; GlobalPlatform Amendment B): the card's side, and a server for a lab.
//
// Both speak TLS 1.2 with a pre-shared key through the system's libssl, which is
// loaded when the first connection needs it.
package ota

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"net/http"
	"strconv"

	"hpsimfs/cardio/ota/internal/tlspsk"
)

// Headers and their values (Amendment B 3.4; TS 102 225 8).
const (
	headerProtocol = "X-Admin-Protocol"
	headerFrom     = "X-Admin-From"
	headerStatus   = "X-Admin-Script-Status"
	headerNextURI  = "X-Admin-Next-URI"
	headerTarget   = "X-Admin-Targeted-Application"
	headerType     = "Content-Type"

	protocol = "globalplatform-remote-admin/1.0"

	statusOK                 = "ok"
	statusUnknownApplication = "unknown-application"

	typeRFM         = "application/vnd.etsi.scp.command-data"
	typeRFMResponse = "application/vnd.etsi.scp.response-data"
	typeRAM         = "application/vnd.globalplatform.card-content-mgt"
	typeRAMResponse = "application/vnd.globalplatform.card-content-mgt-response"
	typeVersion     = ";version=1.0"
)

const (
	maxBody    = 64 << 10
	maxMessage = 2 * maxBody // with headers and the framing of chunks
)

// Available says why this machine cannot speak TLS with a pre-shared key.
func Available() error { return tlspsk.Available() }

// peer reads and writes HTTP messages of bounded size.
type peer struct {
	conn    io.Writer
	limited io.LimitedReader
	reader  *bufio.Reader
}

func newPeer(conn io.ReadWriter) *peer {
	p := &peer{conn: conn, limited: io.LimitedReader{R: conn}}
	p.reader = bufio.NewReader(&p.limited)
	return p
}

// next returns the reader for one more message.
func (p *peer) next() *bufio.Reader {
	p.limited.N = maxMessage
	return p.reader
}

func readBody(body io.Reader) ([]byte, error) {
	b, err := io.ReadAll(io.LimitReader(body, maxBody+1))
	if len(b) > maxBody {
		return nil, fmt.Errorf("the script is over the limit of %d KiB", maxBody>>10)
	}
	return b, err
}

// send writes a message as one TLS record where it can, since each record costs the card APDUs.
func (p *peer) send(startLine string, header http.Header, body []byte) error {
	var b bytes.Buffer
	b.WriteString(startLine + "\r\n")
	header[headerProtocol] = []string{protocol}
	if len(body) > 0 {
		header["Content-Length"] = []string{strconv.Itoa(len(body))}
	}
	_ = header.Write(&b) // a buffer takes all; line breaks in values become spaces
	b.WriteString("\r\n")
	b.Write(body)
	_, err := p.conn.Write(b.Bytes())
	return err
}
