package modem

import (
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

func TestEachEventInEachState(t *testing.T) {
	events := []event{doubted, confirmed, inconclusive, accepted, lost}
	want := map[state][]state{
		ours:     {doubtful, ours, ours, ours, gone},
		doubtful: {doubtful, ours, unproven, doubtful, gone},
		unproven: {doubtful, unproven, unproven, ours, gone},
		gone:     {gone, gone, gone, gone, gone},
	}
	for from := range transitions {
		for i, e := range events {
			c := &channel{state: from}
			c.note(e)
			if c.state != want[from][i] {
				t.Errorf("%s, then %s, gives %s; want %s", from, e, c.state, want[from][i])
			}
		}
	}
}

func TestTheTimeThatRaisesDoubt(t *testing.T) {
	const ms = time.Millisecond
	for _, test := range []struct {
		name                   string
		fastest, pause, answer time.Duration
		want                   state
	}{
		{"a quick answer", 20 * ms, 0, 900 * ms, ours},
		{"a late answer", 20 * ms, 0, 3000 * ms, doubtful},
		{"a late first answer", 0, 0, 1100 * ms, doubtful},
		{"a long pause", 2000 * ms, 1100 * ms, 0, doubtful},
		{"a pause and an answer together", 20 * ms, 600 * ms, 600 * ms, doubtful},
		{"a modem that is always slow", 2000 * ms, 0, 2100 * ms, ours},
		{"a late answer of that modem", 2000 * ms, 0, 3100 * ms, doubtful},
	} {
		synctest.Test(t, func(t *testing.T) {
			c := &channel{port: &port{fastest: test.fastest}, state: ours, answeredAt: time.Now()}
			time.Sleep(test.pause)
			c.notePause()
			time.Sleep(test.answer)
			c.noteAnswer()
			if c.state != test.want {
				t.Errorf("after %s the channel is %s", test.name, c.state)
			}
		})
	}
}

func TestWhatAnApplicationShows(t *testing.T) {
	for _, test := range []struct {
		selected, named codec.Kind
		want            event
	}{
		{codec.HPSIM, codec.HPSIM, confirmed},
		{codec.USIM, codec.USIM, confirmed},
		{codec.ISIM, codec.ISIM, inconclusive},
		{codec.HPSIM, codec.ISIM, lost},
		{codec.ISIM, codec.USIM, lost},
		{"", codec.ISIM, lost},
		{"", codec.USIM, inconclusive},
		{codec.USIM, "", inconclusive},
	} {
		if got := judgeApplication(test.selected, test.named); got != test.want {
			t.Errorf("%+v gave %s", test, got)
		}
	}
}

func TestWhatAReadShows(t *testing.T) {
	english := &sample{data: []byte("en")}
	data := func(s string) apdu.Response { return apdu.Response{Data: []byte(s), SW: apdu.OK} }
	for _, test := range []struct {
		name     string
		sample   *sample
		response apdu.Response
		err      error
		want     event
	}{
		{"the same data", english, data("en"), nil, confirmed},
		{"other data", english, data("de"), nil, lost},
		{"no file in place of ours", english, apdu.Response{SW: apdu.NoCurrentEF}, nil, lost},
		{"a file in place of none", noCurrentEF, data("e"), nil, lost},
		{"still no file", noCurrentEF, apdu.Response{SW: apdu.NoCurrentEF}, nil, inconclusive},
		{"no sample", nil, data("e"), nil, inconclusive},
		{"a closed channel", nil, apdu.Response{}, errClosed, lost},
		{"no card", english, apdu.Response{}, simNotInserted, lost},
		{"a busy modem", english, apdu.Response{}, simBusy, doubted},
		{"a silent modem", english, apdu.Response{}, errors.New("no answer"), doubted},
		{"a fault", english, apdu.Response{SW: apdu.TechnicalProblem}, nil, doubted},
	} {
		if got := judgeRead(test.sample, test.response, test.err); got != test.want {
			t.Errorf("%s gave %s, want %s", test.name, got, test.want)
		}
	}
}
