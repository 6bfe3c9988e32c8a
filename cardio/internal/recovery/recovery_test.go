package recovery

import (
	"fmt"
	"testing"
	"testing/synctest"
	"time"
)

// attempts returns the seconds at which a card that keeps having a trouble is tried, over 100 s.
func attempts(trouble Trouble) string {
	var pace Pace
	var seconds []int
	retry := trouble.Remedy().Retry
	start := time.Now()
	pace.Dropped(retry)
	for time.Since(start) < 100*time.Second {
		if pace.Due(retry) {
			seconds = append(seconds, int(time.Since(start)/time.Second))
			pace.Attempt()
		}
		time.Sleep(pace.Sleep(retry))
	}
	return fmt.Sprint(seconds)
}

func TestACardThatWasDroppedIsTriedAtItsPace(t *testing.T) {
	for trouble, want := range map[Trouble]string{
		Disconnected:   "[0 1 2 3 5 9 17 33 58 83]",
		Unusable:       "[0 1 2 3 5 9 17 33 58 83]",
		FailedPresence: "[2 6 14 30 55 80]",
		ReaderEmpty:    "[0 25 50 75]",
		Unsupported:    "[]",
	} {
		synctest.Test(t, func(t *testing.T) {
			if got := attempts(trouble); got != want || trouble.Remedy().Action != DropCard {
				t.Errorf("%s: %+v, at %s; want %s", trouble, trouble.Remedy(), got, want)
			}
		})
	}
}

func TestABusyCardIsAskedForEverySecond(t *testing.T) {
	var pace Pace
	for range 10 {
		pace.Attempt()
		pace.Dropped(Busy.Remedy().Retry)
	}
	if sleep := pace.Sleep(Busy.Remedy().Retry); sleep != time.Second {
		t.Error(sleep)
	}
}

func TestOnlyADroppedCardIsRetried(t *testing.T) {
	for trouble, remedy := range table {
		if dropped := remedy.Action == DropCard; dropped != (remedy.Retry != "") {
			t.Errorf("%s: %+v", trouble, remedy)
		}
	}
}
