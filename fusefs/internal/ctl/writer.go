// Package ctl is the language of the file ctl: requests in, one reply for each
// out. It knows nothing of FUSE.
//
// A request is one line. Blank lines, and lines that start with #, are skipped.
//
//	challenge  = RAND AUTN, in hex, labelled or not; or as a JSON object; or as 32 raw bytes
//	secret     = verb SECRET [NEW] [force]     the verbs are those of secretVerbs
//	activation = activate PATH | deactivate PATH
//	command    = apdu HEX
//	reset      = reset
//
// A [Writer] runs the requests of one open, and a [Log] holds their replies.
package ctl

import (
	"context"
	"errors"
	"time"

	"hpsimfs/cardio"
)

// signalGrace is how long a batch goes on in spite of a signal.
const signalGrace = time.Second

// Writer takes the writes to one open of ctl, one at a time.
type Writer struct {
	session *cardio.Session
	replies *Log
	// writeOnly says that the replies are read through another open.
	writeOnly bool

	parser parser
	failed error
}

// NewWriter returns a writer that puts its replies into a log.
func NewWriter(session *cardio.Session, replies *Log, writeOnly bool) *Writer {
	return &Writer{session: session, replies: replies, writeOnly: writeOnly}
}

// Write runs the requests that data completes, up to the first that fails. It may stop
// early, and the bytes that it did not take may be offered again: within a request when
// ctx ends, and between two requests of a long batch once the caller has had any signal.
func (w *Writer) Write(ctx context.Context, data []byte, signalled func() bool) (taken int, _ error) {
	if w.failed != nil {
		return 0, w.failed
	}
	defer func() { w.replies.setUnfinished(w.writeOnly && w.parser.unfinished()) }()
	started := time.Now()
	for taken < len(data) {
		mustStop := signalled() && time.Since(started) > signalGrace
		if taken > 0 && mustStop {
			return taken, nil
		}
		before := w.parser
		req, n, err := w.parser.next(data[taken:], taken == 0)
		if err == nil && req != nil {
			err = w.run(ctx, req)
		}
		if errors.Is(err, cardio.Interrupted) { // the request was not sent
			w.parser = before
			if taken > 0 {
				return taken, nil
			}
			return 0, err
		}
		if err != nil {
			return 0, w.fail(req, err)
		}
		taken += n
	}
	return taken, nil
}

func (w *Writer) run(ctx context.Context, req request) error {
	if w.replies.count() >= maxReplies {
		return cardio.BadRequest.Errorf("%d replies are unread; read them, or open ctl again", maxReplies)
	}
	r, epoch, err := req.run(ctx, w.session)
	_, isReset := req.(resetRequest)
	if isReset && !errors.Is(err, cardio.Interrupted) {
		w.replies.clear()
	}
	if err == nil {
		w.replies.add(epoch, r)
	}
	return err
}

// fail ends a batch, and returns the error with the reason that its reply gives.
// A write-only open stays failed, because buffered writers send the same bytes again.
func (w *Writer) fail(req request, err error) error {
	err = WithCure(err)
	w.session.Report(err)
	r := failureReply(req, err)
	if w.replies.count() <= maxReplies {
		w.replies.add(w.session.Status().Epoch, r)
	}
	w.parser = parser{}
	err = r.failure.reason.Errorf("%w", err)
	if w.writeOnly {
		w.failed = err
	}
	return err
}

// Close reports a request that was left unfinished.
func (w *Writer) Close() {
	if w.parser.unfinished() {
		w.session.Report(errUnfinished)
	}
}
