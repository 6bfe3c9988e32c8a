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
	ends     map[bool]*place // as far as the replies have been measured, by whether as JSON
}

// place is where a reply starts.
type place struct{ reply, offset int }

// cursor is one reader's state.
type cursor struct {
	json     bool
	rewrites int
	start    place  // of the latest readAt
	unread   []byte // the rest of the line that take has begun
}

func (l *replyLog) advance(epoch uint64) {
	if epoch > l.epoch {
		l.epoch = epoch
		l.rewrite(slices.DeleteFunc(l.replies, func(r reply) bool { return !r.outlivesCard() }))
	}
}

func (l *replyLog) rewrite(replies []reply) {
	l.replies, l.ends, l.rewrites = replies, nil, l.rewrites+1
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

// line returns reply i, and after the last the warning of an unfinished request.
func (l *replyLog) line(i int, scratch []byte, asJSON bool) []byte {
	switch {
	case i < len(l.replies):
		return l.replies[i].appendTo(scratch[:0], asJSON)
	case i == len(l.replies) && l.unfinished:
		return failureReply(nil, errUnfinished).appendTo(scratch[:0], asJSON)
	default:
		return nil
	}
}

// size returns the number of bytes that a new reader would get.
func (l *replyLog) size(epoch uint64, asJSON bool) int {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.advance(epoch); l.ends == nil {
		l.ends = map[bool]*place{false: {}, true: {}}
	}
	var line []byte
	end := l.ends[asJSON]
	for ; end.reply < len(l.replies); end.reply++ {
		line = l.line(end.reply, line, asJSON)
		end.offset += len(line)
	}
	return end.offset + len(l.line(end.reply, line, asJSON))
}

// readAt reads the replies as a file. It starts from where the last read did, since bash's read seeks back into that.
func (l *replyLog) readAt(epoch uint64, c *cursor, dest []byte, offset int) (n int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.advance(epoch); c.rewrites != l.rewrites || offset < c.start.offset {
		c.rewrites, c.start = l.rewrites, place{}
	}
	var line []byte
	for at := c.start; n < len(dest); at.reply, at.offset = at.reply+1, at.offset+len(line) {
		if line = l.line(at.reply, line, c.json); line == nil {
			break
		}
		if at.offset <= offset {
			c.start = at
		}
		n += copy(dest[n:], line[min(len(line), max(0, offset-at.offset)):])
	}
	return n
}

// take reads the replies of a private conversation, and removes them.
func (l *replyLog) take(epoch uint64, c *cursor, dest []byte) (n int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.advance(epoch); c.rewrites != l.rewrites {
		c.rewrites, c.unread = l.rewrites, nil
	}
	scratch := make([]byte, 0, 256)
	for {
		copied := copy(dest[n:], c.unread)
		if n, c.unread = n+copied, c.unread[copied:]; n == len(dest) || len(l.replies) == 0 {
			return n
		}
		c.unread = l.line(0, scratch, c.json)
		l.replies[0], l.replies = reply{}, l.replies[1:]
	}
}
