package cardio

import (
	"slices"
	"sync"
)

// queue gives one caller at a time its turn. Urgent callers go ahead of the others,
// but never twice in a row, so that a batch of challenges does not starve the files.
type queue struct {
	mu             sync.Mutex // guards all below
	taken          bool
	urgent, others []chan struct{}
	urgentHadLast  bool
}

// noWait is the ticket of a caller whose turn comes at once, which is the usual case.
var noWait = func() chan struct{} {
	ticket := make(chan struct{})
	close(ticket)
	return ticket
}()

// join returns a channel that is closed when it is the caller's turn.
func (q *queue) join(urgent bool) chan struct{} {
	q.mu.Lock()
	defer q.mu.Unlock()
	if !q.taken {
		q.taken, q.urgentHadLast = true, urgent
		return noWait
	}
	ticket := make(chan struct{})
	if urgent {
		q.urgent = append(q.urgent, ticket)
	} else {
		q.others = append(q.others, ticket)
	}
	return ticket
}

// leave takes a ticket out of the queue. It reports false if the ticket's turn has come already.
func (q *queue) leave(ticket chan struct{}) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	waiting := len(q.urgent) + len(q.others)
	isTicket := func(other chan struct{}) bool { return other == ticket }
	q.urgent = slices.DeleteFunc(q.urgent, isTicket)
	q.others = slices.DeleteFunc(q.others, isTicket)
	return len(q.urgent)+len(q.others) < waiting
}

// done ends the current turn.
func (q *queue) done() {
	q.mu.Lock()
	defer q.mu.Unlock()
	urgent := len(q.urgent) > 0 && (!q.urgentHadLast || len(q.others) == 0)
	line := &q.others
	if urgent {
		line = &q.urgent
	}
	q.taken = len(*line) > 0
	if q.taken {
		q.urgentHadLast = urgent
		close((*line)[0])
		*line = slices.Delete(*line, 0, 1)
	}
}
