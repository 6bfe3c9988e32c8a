package fusefs

import (
	"slices"
	"sync"
)

// maxReplies is the most that one open of ctl holds.
const maxReplies = 100_000

// replyLog is the replies to one open of ctl. Each method takes the session's
// epoch, and first forgets what came from an earlier card.
type replyLog struct {
	mu         sync.Mutex // guards all below, and the cursors
	epoch      uint64
	replies    []reply
	unfinished bool // a request has begun, and a reader is told so
	// rewrites counts the times that replies were dropped, which sends cursors back to the start.
	rewrites int
	sizes    map[bool]*measure // by whether it is JSON
}

// measure is the length of the first replies.
type measure struct{ replies, bytes int }

// cursor is one reader's place.
type cursor struct {
	json    bool
	consume bool // a private conversation takes its replies away

	rewrites int
	next     int
	unread   []byte // the rest of a line
	warned   bool   // of the unfinished request
}

func (l *replyLog) advance(epoch uint64) {
	if epoch > l.epoch {
		l.epoch = epoch
		l.rewrite(slices.DeleteFunc(l.replies, func(r reply) bool { return !r.outlivesCard() }))
	}
}

func (l *replyLog) rewrite(replies []reply) {
	l.replies, l.sizes, l.rewrites = replies, nil, l.rewrites+1
}

func (l *replyLog) clear() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.rewrite(nil)
}

func (l *replyLog) add(epoch uint64, r reply) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.advance(epoch); epoch == l.epoch || r.outlivesCard() {
		l.replies = append(l.replies, r)
	}
}

func (l *replyLog) count() int {
	l.mu.Lock()
	defer l.mu.Unlock()
	return len(l.replies)
}

func (l *replyLog) setUnfinished(unfinished bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.unfinished = unfinished
}

// size returns the number of bytes that a new reader would get.
func (l *replyLog) size(epoch uint64, asJSON bool) int {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.advance(epoch); l.sizes == nil {
		l.sizes = map[bool]*measure{false: {}, true: {}}
	}
	var scratch []byte
	m := l.sizes[asJSON]
	for ; m.replies < len(l.replies); m.replies++ {
		scratch = l.replies[m.replies].appendTo(scratch[:0], asJSON)
		m.bytes += len(scratch)
	}
	if l.unfinished {
		return m.bytes + len(failureReply(nil, errUnfinished).appendTo(nil, asJSON))
	}
	return m.bytes
}

func (l *replyLog) read(epoch uint64, c *cursor, dest []byte) (n int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.advance(epoch); c.rewrites != l.rewrites {
		c.rewrites, c.next, c.unread = l.rewrites, 0, nil
	}
	scratch := make([]byte, 0, 256)
	for {
		copied := copy(dest[n:], c.unread)
		if n, c.unread = n+copied, c.unread[copied:]; n == len(dest) {
			return n
		}
		switch {
		case c.next < len(l.replies) && c.consume:
			c.unread = l.replies[0].appendTo(scratch, c.json)
			l.replies[0], l.replies = reply{}, l.replies[1:]
		case c.next < len(l.replies):
			c.unread = l.replies[c.next].appendTo(scratch, c.json)
			c.next++
		case l.unfinished && !c.warned:
			c.unread, c.warned = failureReply(nil, errUnfinished).appendTo(scratch, c.json), true
		default:
			return n
		}
	}
}
