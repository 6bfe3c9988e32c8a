package emulator

import (
	"time"

	"hpsimfs/cardio/ota"
	"hpsimfs/codec"
	"hpsimfs/codec/cat"
	"hpsimfs/codec/tlv"
)

// The applet's timers.
const (
	pollTimer     = 1
	locationTimer = 2
	sessionTimer  = 3 // ends a poll whose server has gone silent
	refreshTimer  = 4 // repeats a REFRESH that the terminal was too busy for

	sessionTimeout = 30 * time.Second
	refreshPause   = time.Minute
	timerTries     = 3
)

// applet is the card's toolkit application, which asks for the location and polls a server (TS 31.104 5.3.1 and 8).
type applet struct {
	card    *Card
	yield   func([]byte) bool
	stopped bool // the card was reset; every command now fails at once

	number   byte // of the latest command
	response cat.Response

	expired    [refreshTimer + 1]bool
	connection *bipConnection // during a poll
	remote     *remoteSession // what scripts have changed since the terminal was last told
}

func (a *applet) run(yield func([]byte) bool) {
	a.yield = yield
	c := a.card
	a.remote = c.newRemoteSession()
	a.wait(a.mayStart)
	a.expired[pollTimer] = true
	a.expired[locationTimer] = true
	for {
		a.wait(func() bool { return a.locationDue() || a.pollDue() || a.expired[refreshTimer] })
		if a.stopped {
			return
		}
		if a.locationDue() {
			a.askLocation()
			a.startTimer(locationTimer, time.Duration(c.image.LocationSeconds)*time.Second)
		}
		if a.pollDue() {
			a.poll()
			a.refresh()
			a.startTimer(pollTimer, time.Duration(c.image.OTA.Seconds)*time.Second)
		}
		if a.expired[refreshTimer] {
			a.refresh()
		}
	}
}

// mayStart reports whether the terminal has initialised the application, or never
// will: a locked HPSIM cannot be initialised, and only its server can unlock it.
func (a *applet) mayStart() bool {
	app := a.card.mainApplication()
	locked := app != nil && app.Locked
	return a.card.initialised || locked
}

// locationDue and pollDue read the terminal's profile each time, since a later
// profile may bring what the first one lacked.
func (a *applet) locationDue() bool {
	wanted := a.expired[locationTimer] && a.card.image.LocationSeconds > 0
	allowed := a.card.initialised // TS 31.104 5.3.1
	return wanted && allowed && a.card.profile.Has(cat.CanProvideIPAddress)
}

func (a *applet) pollDue() bool {
	wanted := a.expired[pollTimer] && a.card.image.OTA != nil
	return wanted && a.card.profile.Has(cat.CanChannels, cat.CanTCPClient, cat.CanEventList, cat.CanChannelEvents)
}

// wait lets the terminal's commands run until a condition holds, or a reset stops the applet.
func (a *applet) wait(condition func() bool) {
	for !a.stopped && !condition() {
		a.stopped = !a.yield(nil)
	}
}

// send issues a proactive command, and returns the terminal's response.
func (a *applet) send(t cat.Type, qualifier byte, to cat.Device, objects ...tlv.Object) cat.Response {
	a.number = a.number%0xFE + 1 // numbers run from 01 to FE (TS 102 223 6.5.1)
	command := cat.Command{Number: a.number, Type: t, Qualifier: qualifier, Destination: to, Objects: objects}
	if !a.stopped {
		a.stopped = !a.yield(command.Bytes())
	}
	if a.stopped {
		return cat.Response{Result: cat.Unable}
	}
	return a.response
}

// handleEnvelope notes a timer that has expired, or an event on the connection.
func (a *applet) handleEnvelope(e cat.Envelope) {
	id, _ := e.Objects.Byte(cat.TagTimerID)
	if e.Kind == cat.TimerExpiration && int(id) < len(a.expired) {
		a.expired[id] = true
	}
	if e.Kind == cat.EventDownload && a.connection != nil {
		a.connection.handleEnvelope(e)
	}
}

func (a *applet) timer(qualifier, id byte, value ...tlv.Object) cat.Result {
	if !a.card.profile.Has(cat.CanTimers) {
		return cat.BeyondTerminal
	}
	objects := append(cat.Objects{cat.Object(cat.TagTimerID, id)}, value...)
	return a.send(cat.TimerManagement, qualifier, cat.Terminal, objects...).Result
}

// startTimer asks again after a failure, since only a timer wakes the applet.
func (a *applet) startTimer(id byte, d time.Duration) {
	a.expired[id] = false
	for range timerTries {
		result := a.timer(cat.TimerStart, id, cat.TimerValue(d))
		if result.Success() || result == cat.BeyondTerminal {
			return
		}
	}
}

// askLocation asks for all that the terminal offers. The card makes no use of the answers.
func (a *applet) askLocation() {
	a.send(cat.ProvideLocalInfo, cat.ProvideIPAddresses, cat.Terminal)
	if a.card.profile.Has(cat.CanProvideCells) {
		a.send(cat.ProvideLocalInfo, cat.ProvideMacrocells, cat.Terminal)
	}
	if a.card.profile.Has(cat.CanLocationRequest) {
		// Best effort, as a point, within 128 s (TS 31.111 Annex O).
		a.send(cat.GeographicalLocation, 0, cat.Terminal, cat.Object(cat.TagLocationAsked, 0x81, 0x81, 0x01, 0x01, 0x01, 0x07))
	}
}

// poll runs one administration session (TS 31.104 8.2, 8.3). Whatever goes wrong, the next poll starts afresh.
func (a *applet) poll() {
	c := a.card
	settings := c.image.OTA
	a.send(cat.SetUpEventList, 0, cat.Terminal, cat.Object(cat.TagEventList, cat.EventDataAvailable, cat.EventChannelStatus))
	a.connection = a.connect(settings.Server)
	if a.connection == nil {
		return
	}
	a.startTimer(sessionTimer, sessionTimeout)
	agent := settings.Identity
	if iccid := c.files[codec.MF.Child(codec.FIDICCID)]; iccid != nil {
		agent = codec.DecodeICCID(iccid.Data)
	}
	client := ota.Client{Host: settings.Server.String(), Agent: agent, PSK: ota.PSK{Identity: settings.Identity, Key: settings.PSK}}
	client.StartTargeted = a.remote.startTargeted
	_ = client.Poll(a.connection, a.remote.startScript) // a card has no one to tell of a failure
	a.connection.close()
	a.connection = nil
	if !a.expired[sessionTimer] {
		a.timer(cat.TimerStop, sessionTimer)
	}
}

// refresh tells the terminal what scripts have changed. A busy terminal would keep
// the old content, such as the old IMSI, so it is told again later (TS 102 223 6.4.7).
func (a *applet) refresh() {
	a.expired[refreshTimer] = false
	qualifier, objects, needed := a.remote.refresh()
	if !needed || !a.card.profile.Has(cat.CanRefresh) {
		return
	}
	response := a.send(cat.Refresh, qualifier, cat.Terminal, objects...)
	if response.Result.Temporary() {
		a.startTimer(refreshTimer, refreshPause)
		return
	}
	a.remote = a.card.newRemoteSession()
}
