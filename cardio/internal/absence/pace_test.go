package absence

import (
	"fmt"
	"testing"
	"testing/synctest"
	"time"
)

// attempts returns the seconds at which a card that is absent is tried, over 100 s.
func attempts(kind Kind) string {
	var pace Pace
	var seconds []int
	start := time.Now()
	pace.Dropped(kind)
	for time.Since(start) < 100*time.Second {
		if pace.Due(kind) {
			seconds = append(seconds, int(time.Since(start)/time.Second))
			pace.Attempt()
		}
		time.Sleep(pace.Sleep(kind))
	}
	return fmt.Sprint(seconds)
}

func TestACardThatWasDroppedIsTriedAtItsPace(t *testing.T) {
	for kind, want := range map[Kind]string{
		Disconnected:   "[0 1 2 3 5 9 17 33 58 83]",
		Unusable:       "[0 1 2 3 5 9 17 33 58 83]",
		FailedPresence: "[2 6 14 30 55 80]",
		ReaderEmpty:    "[0 25 50 75]",
		Unsupported:    "[]",
	} {
		synctest.Test(t, func(t *testing.T) {
			if got := attempts(kind); got != want {
				t.Errorf("%s: at %s; want %s", kind, got, want)
			}
		})
	}
}

func TestABusyCardIsAskedForEverySecond(t *testing.T) {
	var pace Pace
	for range 10 {
		pace.Attempt()
		pace.Dropped(Busy)
	}
	if sleep := pace.Sleep(Busy); sleep != time.Second {
		t.Error(sleep)
	}
}
