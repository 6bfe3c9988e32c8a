package ctl

import (
	"slices"
	"sync"
)

// maxReplies is the most that one open of ctl holds.
const maxReplies = 100_000

// Log is the replies to one open of ctl. Its methods take the session's epoch, which grows when
// a card is lost or reset, and first drop the replies of an earlier epoch. The zero value is an empty log.
type Log struct {
	mu         sync.Mutex // guards all below, and the cursors
	epoch      uint64
	replies    []reply
	unfinished bool // a request has begun, and a reader is told so
	// rewrites counts the times that replies were dropped, which sends cursors back to the start.
	rewrites int
	// The ends of the replies that have been measured, in each form.
	plainEnd, jsonEnd position
}

// position is where a reply starts.
type position struct{ reply, offset int }

func (p position) after(line []byte) position { return position{p.reply + 1, p.offset + len(line)} }

// Cursor is one reader's state.
type Cursor struct {
	JSON bool // the reader wants the replies as JSON

	rewrites int
	start    position // of the latest ReadAt
	unread   []byte   // the rest of the line that Take has begun
}

func (l *Log) setEpoch(epoch uint64) {
	if epoch > l.epoch {
		l.epoch = epoch
		l.rewrite(slices.DeleteFunc(l.replies, func(r reply) bool { return !r.outlivesCard() }))
	}
}

func (l *Log) rewrite(replies []reply) {
	l.replies = replies
	l.plainEnd, l.jsonEnd = position{}, position{}
	l.rewrites++
}

// rewindIfStale sends a cursor back to the start if replies were dropped since it last read.
func (l *Log) rewindIfStale(c *Cursor) {
	if c.rewrites != l.rewrites {
		*c = Cursor{JSON: c.JSON, rewrites: l.rewrites}
	}
}

func (l *Log) clear() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.rewrite(nil)
}

func (l *Log) add(epoch uint64, r reply) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.setEpoch(epoch)
	if epoch != l.epoch && !r.outlivesCard() {
		return
	}
	if len(l.replies) == cap(l.replies) {
		l.replies = slices.Grow(l.replies, len(l.replies)) // append's smaller steps would copy a long batch five times
	}
	l.replies = append(l.replies, r)
}

func (l *Log) count() int {
	l.mu.Lock()
	defer l.mu.Unlock()
	return len(l.replies)
}

func (l *Log) setUnfinished(unfinished bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.unfinished = unfinished
}

// line returns reply i, and after the last the warning of an unfinished request.
func (l *Log) line(i int, scratch []byte, asJSON bool) []byte {
	switch {
	case i < len(l.replies):
		return l.replies[i].appendTo(scratch[:0], asJSON)
	case i == len(l.replies) && l.unfinished:
		return failureReply(nil, errUnfinished).appendTo(scratch[:0], asJSON)
	default:
		return nil
	}
}

// Size returns the number of bytes that a new reader would get.
func (l *Log) Size(epoch uint64, asJSON bool) int {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.setEpoch(epoch)
	end := &l.plainEnd
	if asJSON {
		end = &l.jsonEnd
	}
	var line []byte
	for end.reply < len(l.replies) {
		line = l.line(end.reply, line, asJSON)
		*end = end.after(line)
	}
	return end.offset + len(l.line(end.reply, line, asJSON))
}

// ReadAt reads the replies as a file. It searches from where the last read began, since bash's `read` seeks back into that block.
func (l *Log) ReadAt(epoch uint64, c *Cursor, dest []byte, offset int) (n int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.setEpoch(epoch)
	l.rewindIfStale(c)
	if offset < c.start.offset {
		c.start = position{}
	}
	var line []byte
	for at := c.start; n < len(dest); at = at.after(line) {
		line = l.line(at.reply, line, c.JSON)
		if line == nil {
			break
		}
		if at.offset <= offset {
			c.start = at
		}
		skipped := min(len(line), max(0, offset-at.offset))
		n += copy(dest[n:], line[skipped:])
	}
	return n
}

// Take reads the replies and removes them, for an open of ctl that both writes and reads.
func (l *Log) Take(epoch uint64, c *Cursor, dest []byte) (n int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.setEpoch(epoch)
	l.rewindIfStale(c)
	scratch := make([]byte, 0, 256)
	for {
		copied := copy(dest[n:], c.unread)
		n += copied
		c.unread = c.unread[copied:]
		if n == len(dest) || len(l.replies) == 0 {
			return n
		}
		c.unread = l.line(0, scratch, c.JSON)
		l.replies[0] = reply{} // so that its keys can be collected
		l.replies = l.replies[1:]
	}
}
