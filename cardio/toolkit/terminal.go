// Package toolkit is the H(e)NB's side of the card application toolkit (3GPP TS
// 31.104 5.3.1 and 8): polling, timers, REFRESH, location information, and TCP
// channels for the card. Clause numbers are those of ETSI TS 102 223.
package toolkit

import (
	"context"
	"errors"
	"log/slog"
	"net/netip"
	"slices"
	"sync/atomic"
	"time"

	"hpsimfs/cardio"
	"hpsimfs/codec/apdu"
	"hpsimfs/codec/cat"
	"hpsimfs/codec/tlv"
)

// Options says what a card may learn and reach.
type Options struct {
	Location Location
	// Allowed lists the servers that a card may connect to.
	Allowed []netip.AddrPort
	// AllowCure, if set, returns the advice to log when a card asks for a server that is not allowed.
	AllowCure func(server netip.AddrPort) string
	Log       *slog.Logger
}

// Terminal is a [cardio.Toolkit].
type Terminal struct {
	options Options
	current atomic.Pointer[state] // nil while no card is served
}

// New returns a terminal.
func New(options Options) *Terminal {
	if options.Log == nil {
		options.Log = slog.New(slog.DiscardHandler)
	}
	return &Terminal{options: options}
}

// profile claims what this package carries out, and nothing else.
var profile = cat.NewProfile(
	cat.CanProfileDownload, cat.CanTimerExpiration, cat.CanCommandResult, cat.CanMoreTime, cat.CanPolling,
	cat.CanRefresh, cat.CanEventList, cat.CanChannelEvents, cat.CanTimers, cat.CanChannels, cat.HasSevenChannels,
	cat.HasNoUserInterface, cat.CanTCPClient, cat.CanLocationReport, cat.CanLocationRequest,
	cat.CanProvideIPAddress, cat.CanProvideCells,
)

// Profile returns the data of TERMINAL PROFILE.
func (*Terminal) Profile() []byte { return slices.Clone(profile) }

const (
	// After maxBurst messages without a pause, each further message waits for burstDelay,
	// so that a card that never stops takes little CPU.
	maxBurst   = 500
	burstDelay = 10 * time.Millisecond
	// busyWait is the time before an envelope is offered again to a busy card.
	busyWait = 200 * time.Millisecond
)

// session serves one card. Its fields belong to the goroutine of Serve.
type session struct {
	Options

	card *cardio.Proactive
	wake chan struct{} // a channel has received data, or lost its link

	pollInterval   time.Duration
	pollingOff     bool
	events         []byte
	timers         [timerCount]timer
	channels       [channelCount]*channel
	locationWanted bool
	history        []commandReport
	published      *state
}

// Serve carries out a card's commands until ctx ends.
func (t *Terminal) Serve(ctx context.Context, card *cardio.Proactive) {
	s := &session{Options: t.options, card: card, wake: make(chan struct{}, 1), pollInterval: cardio.MaxPollInterval}
	defer s.closeChannels()
	defer func() { t.current.CompareAndSwap(s.published, nil) }()
	for burstLength := 0; ctx.Err() == nil; burstLength++ {
		s.published = s.state()
		t.current.Store(s.published)
		if burstLength > maxBurst {
			sleep(ctx, burstDelay)
		}
		// An envelope and a command take turns, so that neither starves.
		sent := s.sendEnvelope(ctx)
		select {
		case <-card.Pending():
			s.fetch(ctx)
			continue
		default:
		}
		if sent {
			continue
		}
		burstLength = 0
		select {
		case <-card.Pending():
			s.fetch(ctx)
		case <-s.nextExpiry():
		case <-s.wake:
		case <-ctx.Done():
		}
	}
}

func sleep(ctx context.Context, d time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
}

// dueEnvelope is an envelope that waits to be sent.
type dueEnvelope struct {
	envelope  cat.Envelope
	delivered func() // notes that the envelope is no longer due
}

// nextEnvelope returns the most urgent envelope, or nil if none is due.
func (s *session) nextEnvelope() *dueEnvelope {
	if due := s.timerEnvelope(); due != nil {
		return due
	}
	if due := s.locationEnvelope(); due != nil {
		return due
	}
	return s.channelEnvelope()
}

// sendEnvelope offers the card one envelope, and reports whether any was due.
func (s *session) sendEnvelope(ctx context.Context) bool {
	due := s.nextEnvelope()
	if due == nil {
		return false
	}
	err := s.card.Envelope(due.envelope.Bytes())
	if errors.Is(err, apdu.ToolkitBusy) {
		sleep(ctx, busyWait)
		return true
	}
	due.delivered()
	s.logFailure(ctx, err)
	return true
}

func (s *session) logFailure(ctx context.Context, err error) {
	if err != nil && ctx.Err() == nil {
		s.Log.Warn("toolkit", "error", err)
	}
}

// fetch runs one command, from FETCH to TERMINAL RESPONSE.
func (s *session) fetch(ctx context.Context) {
	raw, err := s.card.Fetch()
	if len(raw) == 0 {
		s.logFailure(ctx, err)
		return
	}
	command, err := cat.ParseCommand(raw)
	switch {
	case errors.Is(err, cat.ErrIncomplete):
		s.respond(ctx, command, result(cat.ValueMissing))
	case err != nil:
		s.respond(ctx, command, result(cat.NotUnderstood))
	default:
		response := s.execute(ctx, command)
		if response.Result != noResponse {
			s.respond(ctx, command, response)
		}
		s.connectInBackground(ctx)
	}
}

// respond sends TERMINAL RESPONSE, and adds the command to the history.
func (s *session) respond(ctx context.Context, command cat.Command, response cat.Response) {
	s.addToHistory(command, response)
	s.logFailure(ctx, s.card.Respond(command.Respond(response)))
}

func result(r cat.Result, objects ...tlv.Object) cat.Response {
	return cat.Response{Result: r, Objects: objects}
}

// handlers has the commands that this terminal carries out.
var handlers = map[cat.Type]func(*session, context.Context, cat.Command) cat.Response{
	cat.MoreTime:             (*session).moreTime,
	cat.PollInterval:         (*session).setPolling,
	cat.PollingOff:           (*session).setPolling,
	cat.SetUpEventList:       (*session).setEvents,
	cat.Refresh:              (*session).refresh,
	cat.TimerManagement:      (*session).manageTimer,
	cat.ProvideLocalInfo:     (*session).provideLocalInfo,
	cat.GeographicalLocation: (*session).requestLocation,
	cat.OpenChannel:          (*session).openChannel,
	cat.CloseChannel:         (*session).onChannel,
	cat.SendData:             (*session).onChannel,
	cat.ReceiveData:          (*session).onChannel,
	cat.GetChannelStatus:     (*session).channelStatus,
}

// execute carries out a command, if the terminal understands enough of it (6.10).
func (s *session) execute(ctx context.Context, c cat.Command) cat.Response {
	handle := handlers[c.Type]
	if handle == nil {
		return result(c.Type.Refusal())
	}
	comprehension := c.Comprehension()
	if !comprehension.Success() {
		return refuse(c, comprehension)
	}
	response := handle(s, ctx, c)
	if response.Result == cat.Done {
		response.Result = comprehension
	}
	return response
}

// refuse answers a command that is not carried out. Only OPEN CHANNEL has objects even then.
func refuse(c cat.Command, r cat.Result) cat.Response {
	if c.Type == cat.OpenChannel {
		return result(r, bearerAndBuffer(c)...)
	}
	return result(r)
}
