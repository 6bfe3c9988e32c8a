package modem

import (
	"bytes"
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

func TestEachEventInEachState(t *testing.T) {
	events := []event{doubted, confirmed, inconclusive, refused, otherOpened, reused, lost}
	want := map[state][]state{
		ours:        {doubtful, ours, ours, ours, ours, ours, gone},
		doubtful:    {doubtful, ours, unproven, unreachable, doubtful, doubtful, gone},
		unproven:    {doubtful, unproven, unproven, unproven, unproven, ours, gone},
		unreachable: {doubtful, unreachable, unreachable, unreachable, gone, unreachable, gone},
		gone:        {gone, gone, gone, gone, gone, gone, gone},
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
		{"a long pause", 20 * ms, 1100 * ms, 0, doubtful},
		{"a pause and an answer together", 20 * ms, 600 * ms, 600 * ms, doubtful},
		{"a modem that is always slow", 2000 * ms, 0, 2100 * ms, ours},
		{"a late answer of that modem", 2000 * ms, 0, 3100 * ms, doubtful},
	} {
		synctest.Test(t, func(t *testing.T) {
			c := &channel{port: &port{fastest: test.fastest}, state: ours, answeredAt: time.Now()}
			time.Sleep(test.pause)
			c.noteDelay()
			time.Sleep(test.answer)
			c.noteAnswer()
			if c.state != test.want {
				t.Errorf("after %s the channel is %s", test.name, c.state)
			}
		})
	}
}

func TestWhatAnApplicationShows(t *testing.T) {
	hpsim, usim, isim, other := codec.HPSIM.Prefix(), codec.USIM.Prefix(), codec.ISIM.Prefix(), []byte("\xA0\x00\x00\x01\x51")
	for _, test := range []struct {
		selected, named []byte
		err             error
		want            event
	}{
		{hpsim, append(codec.HPSIM.Prefix(), 0xFF), nil, confirmed},
		{other, other, nil, confirmed},
		{anyAID, usim, nil, confirmed},
		{anyAID, isim, nil, inconclusive},
		{isim, isim, nil, inconclusive},
		{hpsim, isim, nil, lost},
		{usim, other, nil, lost},
		{nil, isim, nil, lost},
		{nil, usim, nil, inconclusive},
		{usim, nil, refusal("ERROR"), inconclusive},
		{usim, nil, simBusy, doubted},
	} {
		if got := compareApplication(test.selected, test.named, test.err); got != test.want {
			t.Errorf("%X, where STATUS gave %X and %v, is %s; want %s", test.selected, test.named, test.err, got, test.want)
		}
	}
}

func TestWhatACommandLeavesToInspect(t *testing.T) {
	before := &sample{data: []byte("en")}
	hpsim, isim := codec.HPSIM.Prefix(), codec.ISIM.Prefix()
	selectISIM := apdu.New(apdu.Select, apdu.SelectByAID, apdu.ReturnNothing, isim, 0)
	ok := apdu.Response{SW: apdu.OK}
	for _, test := range []struct {
		name        string
		cmd         apdu.Command
		response    apdu.Response
		err         error
		application []byte
		sample      *sample
		state       state
	}{
		{"another file", selectMF, ok, nil, hpsim, nil, doubtful},
		{"a missing file", selectMF, apdu.Response{SW: apdu.FileNotFound}, nil, hpsim, before, doubtful},
		{"a SELECT without an answer", selectMF, apdu.Response{}, simBusy, hpsim, nil, doubtful},
		{"another application", selectISIM, ok, nil, isim, noCurrentEF, unproven},
		{"that without an answer", selectISIM, apdu.Response{}, simBusy, anyAID, nil, doubtful},
		{"a read by SFI", apdu.New(apdu.ReadBinary, apdu.BinaryBySFIFlag|2, 0, nil, 1), ok, nil, hpsim, nil, doubtful},
		{"a late read", apdu.ReadBinaryAt(0, 1), apdu.Response{Data: []byte{1}, SW: apdu.OK}, nil, hpsim, before, doubtful},
		{"a secret", apdu.New(apdu.VerifyPIN, 0, 1, make([]byte, 8), 0), ok, nil, hpsim, before, doubtful},
	} {
		c := &channel{state: doubtful, application: hpsim, sample: before}
		c.follow(test.cmd, test.response, test.err)
		if !bytes.Equal(c.application, test.application) || c.sample != test.sample || c.state != test.state {
			t.Errorf("%s leaves %+v", test.name, c)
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
		{"other data", english, data("de"), nil, inconclusive},
		{"a refusal by the modem", english, apdu.Response{}, refusal("ERROR"), refused},
		{"no file in place of ours", english, apdu.Response{SW: apdu.NoCurrentEF}, nil, lost},
		{"a file in place of none", noCurrentEF, data("e"), nil, lost},
		{"still no file", noCurrentEF, apdu.Response{SW: apdu.NoCurrentEF}, nil, inconclusive},
		{"no sample", nil, data("e"), nil, inconclusive},
		{"a closed channel", nil, apdu.Response{}, errClosed, lost},
		{"no card", english, apdu.Response{}, simNotInserted, lost},
		{"a busy modem", english, apdu.Response{}, simBusy, doubted},
		{"a silent modem", english, apdu.Response{}, errors.New("no answer"), doubted},
		{"a fault", english, apdu.Response{SW: apdu.TechnicalProblem}, nil, refused},
	} {
		if got := compareRead(test.sample, test.response, test.err); got != test.want {
			t.Errorf("%s gave %s, want %s", test.name, got, test.want)
		}
	}
}
