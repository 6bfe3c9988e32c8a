package pcsc

import (
	"context"
	"errors"
	"slices"
	"time"
)

// Watch calls changed at once, and then whenever a card, a reader or pcscd comes or goes, until ctx ends.
func Watch(ctx context.Context, changed func()) {
	for {
		watchService(ctx, changed)
		select {
		case <-ctx.Done():
			return
		case <-time.After(time.Second): // a stopped pcscd has no way to say that it is back
		}
	}
}

// watchService follows one run of pcscd, and returns at once if pcscd is away.
func watchService(ctx context.Context, changed func()) {
	svc, err := establish()
	if err != nil {
		return
	}
	stop := context.AfterFunc(ctx, svc.Cancel)
	watch(ctx, svc, changed)
	stop()
	svc.Release()
	changed()
}

// watch returns when the service fails.
func watch(ctx context.Context, svc service, changed func()) {
	const plugAndPlay = `\\?PnP?\Notification` // a reader's name that stands for the list of readers
	var earlier []readerState
	for first := true; ctx.Err() == nil; first = false {
		states, err := currentStates(svc)
		if err != nil && !errors.Is(err, noReaders) {
			return
		}
		if first || !slices.EqualFunc(earlier, states, sameState) {
			changed()
		}
		earlier = slices.Clone(states)
		err = svc.GetStatusChange(append(states, readerState{name: plugAndPlay}))
		serviceWorks := err == nil || errors.Is(err, timedOut) || errors.Is(err, unknownReader)
		if !serviceWorks {
			return
		}
	}
}

func sameState(a, b readerState) bool {
	const noise = stateExclusive | stateInUse | stateMute | stateUnpowered // our own attempts to connect change these flags
	return a.name == b.name && a.flags&^noise == b.flags&^noise
}
