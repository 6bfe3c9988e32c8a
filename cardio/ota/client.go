package ota

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"

	"hpsimfs/cardio/ota/internal/tlspsk"
	"hpsimfs/codec/apdu"
)

const firstURI = "/admin"

// Client is the card's side of an administration session.
type Client struct {
	Host  string
	Agent string // who the card says it is
	PSK   PSK
	// StartTargeted is Poll's startScript for a script with X-Admin-Targeted-Application. It returns
	// nil if the card has no such application. Without StartTargeted, the header is ignored.
	StartTargeted func(aid []byte) func(command []byte) apdu.Response
}

// Poll asks the server for scripts until it has no more. For each script, once
// all of it has arrived, startScript gives the function that runs its commands.
// Chained scripts all go to the function that ran the first of them. A chain ends with the poll.
func (c Client) Poll(transport io.ReadWriter, startScript func() func(command []byte) apdu.Response) error {
	conn, err := tlspsk.Client(transport, c.PSK.Identity, c.PSK.Key)
	if err != nil {
		return err
	}
	defer conn.Close()
	return c.postUntilDone(newPeer(conn), startScript)
}

// postUntilDone asks for each script with a POST that carries the results of the one before.
func (c Client) postUntilDone(server *peer, startScript func() commandSession) error {
	receivers := map[string]*receiver{} // by their AIDs
	uri := firstURI
	header := http.Header{}
	var results []byte
	for uri != "" {
		header["Host"] = []string{c.Host}
		header[headerFrom] = []string{c.Agent}
		if err := server.send("POST "+uri+" HTTP/1.1", header, results); err != nil {
			return err
		}
		header = http.Header{}
		results = nil
		received, script, err := readResponse(server)
		if err != nil {
			return err
		}
		uri = received.Get(headerNextURI)
		if strings.ContainsFunc(uri, func(r rune) bool { return r <= ' ' || r > '~' }) {
			return errors.New("the next URI is malformed")
		}
		if len(script) == 0 {
			continue
		}
		responseType, isScript := responseTypeFor(received.Get(headerType))
		if !isScript {
			return errors.New("the server sent something other than a script")
		}
		aid, session := c.startSession(received, startScript)
		if session == nil {
			header[headerStatus] = []string{statusUnknownApplication}
			continue
		}
		if receivers[string(aid)] == nil {
			receivers[string(aid)] = &receiver{}
		}
		results = receivers[string(aid)].run(script, session)
		header = http.Header{headerType: {responseType + typeVersion}, headerStatus: {statusOK}}
	}
	return nil
}

// startSession starts a session of the application that a response targets. The session is nil if the card has no such application.
func (c Client) startSession(header http.Header, untargeted func() commandSession) (aid []byte, session commandSession) {
	if len(header.Values(headerTarget)) == 0 || c.StartTargeted == nil {
		return nil, untargeted()
	}
	aid, ok := parseTarget(header.Get(headerTarget))
	if !ok {
		return nil, nil
	}
	return aid, c.StartTargeted(aid)
}

// responseTypeFor returns the media type that answers a script's content type.
func responseTypeFor(contentType string) (responseType string, isScript bool) {
	mediaType, _, _ := strings.Cut(strings.ToLower(contentType), ";")
	switch strings.TrimSpace(mediaType) {
	case typeRFM:
		return typeRFMResponse, true
	case typeRAM:
		return typeRAMResponse, true
	default:
		return "", false
	}
}

func readResponse(server *peer) (http.Header, []byte, error) {
	response, err := http.ReadResponse(server.next(), nil)
	if err != nil {
		return nil, nil, err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK && response.StatusCode != http.StatusNoContent {
		return nil, nil, fmt.Errorf("the server answered with HTTP status %d", response.StatusCode)
	}
	script, err := readBody(response.Body)
	return response.Header, script, err
}
