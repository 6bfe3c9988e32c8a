package ota

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"hpsimfs/cardio/ota/internal/tlspsk"
	"hpsimfs/codec/apdu"
	"hpsimfs/codec/text"
)

const (
	maxSessions = 64
	// messageTimeout is how long a card may take over one message. A card moves only about 230 bytes an APDU.
	messageTimeout = 2 * time.Minute
)

// Server runs one script on every card that polls it.
type Server struct {
	PSKs   []PSK
	Script Script
	// Report is given each line of what happens, by one goroutine at a time.
	Report func(line string)
	// Once ends the server after the first card that gets through the handshake.
	Once bool
	// Targets names the applications that manage the cards' files.
	Targets Targets
	// TargetCure, if set, returns advice for the error of a script that did not reach the file manager of dir (see [Targets.Add]).
	TargetCure func(dir string) string
}

// Serve answers polls until ctx ends. With Once, the error says why the one card's script failed, or that ctx cut it short.
func (s Server) Serve(ctx context.Context, listener net.Listener) error {
	finished := errors.New("finished")
	ctx, cancel := context.WithCancelCause(ctx)
	var sessions sync.WaitGroup
	defer sessions.Wait()
	defer cancel(nil)
	context.AfterFunc(ctx, func() { _ = listener.Close() })

	var mu sync.Mutex // guards Report
	report := func(who, what string) {
		mu.Lock()
		defer mu.Unlock()
		s.Report(text.Printable(who + ": " + what))
	}
	var anyPolled atomic.Bool // a card has got through the handshake
	slots := make(chan struct{}, maxSessions)
	for {
		conn, err := listener.Accept()
		cause := context.Cause(ctx)
		if cause != nil && err == nil {
			_ = conn.Close()
		}
		cutShort := s.Once && anyPolled.Load() && errors.Is(cause, context.Canceled)
		if cutShort {
			return errors.New("stopped before the card had finished the script")
		}
		if errors.Is(cause, finished) || errors.Is(cause, context.Canceled) {
			return nil
		}
		if cause != nil || err != nil {
			return cmp.Or(cause, err)
		}
		slots <- struct{}{}
		sessions.Go(func() {
			defer func() { <-slots }()
			defer conn.Close()
			defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
			polled, err := s.session(conn, &anyPolled, report)
			if polled && s.Once {
				cancel(cmp.Or(err, finished))
			}
		})
	}
}

// keyFor returns an identity's own key, or else the first key that is for any card, or else nil.
func (s Server) keyFor(identity string) (key []byte) {
	for _, psk := range s.PSKs {
		isFallback := psk.Identity == "" && key == nil
		if psk.Identity == identity || isFallback {
			key = psk.Key
		}
	}
	return key
}

// session serves one connection. polled says that its card was let in, and counts as the one card of Once.
func (s Server) session(conn net.Conn, anyPolled *atomic.Bool, report func(who, what string)) (polled bool, err error) {
	_ = conn.SetDeadline(time.Now().Add(messageTimeout))
	tlsConn, err := tlspsk.Server(conn, s.keyFor)
	if err != nil {
		if tlsConn.Identity() != "" {
			err = fmt.Errorf("%w; the PSK file has no key for %q, or not the card's", err, tlsConn.Identity())
		}
		report(conn.RemoteAddr().String(), err.Error())
		return false, err
	}
	defer tlsConn.Close()
	isFirst := !anyPolled.Swap(true)
	if s.Once && !isFirst {
		return false, nil // the end of the first card's script would cut this card's short
	}
	card := &polledCard{conn: conn, peer: newPeer(tlsConn), name: tlsConn.Identity()}
	err = s.answerPoll(card, report)
	if err != nil {
		report(card.name, err.Error())
	}
	return true, err
}

// answerPoll waits for a card's first request, and runs the script on the card.
func (s Server) answerPoll(card *polledCard, report func(who, what string)) error {
	if _, err := card.receive(); err != nil {
		return err
	}
	report(card.name, "polled from "+card.conn.RemoteAddr().String())
	err := s.Script.run(remoteCard{card.exchange, s.Targets}, func(line string) { report(card.name, line) })
	_ = card.peer.send("HTTP/1.1 204 No Content", http.Header{}, nil) // the script's result is what counts
	return s.withCure(err)
}

func (s Server) withCure(err error) error {
	if wrong, ok := errors.AsType[targetError](err); ok && s.TargetCure != nil {
		return fmt.Errorf("%w; %s", err, s.TargetCure(targetDir(wrong.root)))
	}
	return err
}

// polledCard is the card at the other end of a session.
type polledCard struct {
	conn net.Conn
	peer *peer
	name string
}

func (c *polledCard) receive() ([]byte, error) {
	_ = c.conn.SetDeadline(time.Now().Add(messageTimeout))
	request, err := http.ReadRequest(c.peer.next())
	if err != nil {
		return nil, fmt.Errorf("reading the card's request: %w", err)
	}
	if request.Method != http.MethodPost || request.Header.Get(headerProtocol) != protocol {
		_ = c.peer.send("HTTP/1.1 400 Bad Request", http.Header{"Content-Length": {"0"}}, nil)
		return nil, errors.New("the request is not a POST of " + protocol)
	}
	if status := request.Header.Get(headerStatus); status != "" && status != statusOK {
		return nil, scriptRefusal(status)
	}
	c.name = fmt.Sprintf("%.128s", cmp.Or(request.Header.Get(headerFrom), c.name))
	return readBody(request.Body)
}

// scriptRefusal is an X-Admin-Script-Status other than ok.
type scriptRefusal string

func (r scriptRefusal) Error() string {
	return fmt.Sprintf("the card did not run the script: %.40s", string(r))
}

// exchange sends commands as one script, and returns the responses of those that ran.
func (c *polledCard) exchange(to recipient, commands [][]byte) ([]apdu.Response, error) {
	header := http.Header{headerType: {to.mediaType + typeVersion}, headerNextURI: {firstURI}}
	if len(to.aid) > 0 {
		header[headerTarget] = []string{formatTarget(to.aid)}
	}
	if err := c.peer.send("HTTP/1.1 200 OK", header, commandScript(commands)); err != nil {
		return nil, err
	}
	results, err := c.receive()
	if err != nil {
		return nil, err
	}
	responses, err := parseResponseScript(results)
	if err != nil {
		return nil, err
	}
	if len(responses) == 0 || len(responses) > len(commands) {
		return nil, fmt.Errorf("the card sent %d responses to %d commands", len(responses), len(commands))
	}
	return responses, nil
}
