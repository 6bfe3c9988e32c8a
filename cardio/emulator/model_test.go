package emulator

import (
	"bytes"
	"errors"
	"flag"
	"net/netip"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"hpsimfs/codec"
	"hpsimfs/codec/aka"
	"hpsimfs/codec/apdu"
)

// model follows a card's keys from its answers alone, and knows clause 4's conditions without any EF_ARR.
type model struct {
	card             *Card
	pinOff, pin, adm bool
	accepted         map[aka.SQN]bool
}

type fataler interface {
	Fatalf(format string, args ...any)
}

func (m *model) snapshot() (files []File) {
	for _, f := range m.card.image.Files {
		files = append(files, f.File)
	}
	return files
}

func (m *model) send(t fataler, command []byte) {
	before, user, adm := m.snapshot(), m.pin || m.pinOff, m.adm
	response := m.card.Transmit(command)
	r, err := apdu.ParseResponse(response)
	app := m.card.mainApplication()
	if err != nil || len(r.Data) > apdu.MaxLe || bytes.Contains(response, app.K[:6]) || bytes.Contains(response, app.OPc[:6]) {
		t.Fatalf("%x gave %x", command, response)
	}
	cmd, _ := apdu.Parse(command)
	for i, f := range m.snapshot() {
		contentChanged := !bytes.Equal(f.Data, before[i].Data) || !reflect.DeepEqual(f.Records, before[i].Records)
		mayUpdate := adm && f.Path.FID() != codec.FIDICCID
		if f.Path.FID() == codec.FIDPL {
			mayUpdate = user
		}
		if contentChanged && !mayUpdate || f.Deactivated != before[i].Deactivated && !adm {
			t.Fatalf("%x changed %s", command, f.Path)
		}
	}
	if cmd.INS == apdu.ReadBinary && r.SW.Success() && m.card.channels[cmd.Channel()].ef.Path.FID() == codec.FIDIMSI && !user {
		t.Fatalf("%x read EF_IMSI", command)
	}
	if cmd.INS == apdu.Authenticate && r.SW.Group() == apdu.ResponseWaiting {
		challenge, _ := aka.ParseChallenge(cmd.Data)
		sqn, _, genuine := must(m.card.credentials(app)).subscriber.Verify(challenge)
		isResult := r.SW.SW2() != 0x10
		if !user || !genuine || isResult && (m.accepted[sqn] || sqn == 0) {
			t.Fatalf("%x was answered with %x", command, response)
		}
		m.accepted[sqn] = m.accepted[sqn] || isResult
	}
	m.followKeys(t, cmd, r.SW)
}

func (m *model) followKeys(t fataler, cmd apdu.Command, sw apdu.SW) {
	isPINCommand := slices.Contains([]apdu.Instruction{apdu.VerifyPIN, apdu.ChangePIN, apdu.DisablePIN, apdu.EnablePIN, apdu.UnblockPIN}, cmd.INS)
	_, wrong := sw.Tries()
	wrongPIN := wrong && cmd.INS != apdu.UnblockPIN
	changesKeys := isPINCommand && len(cmd.Data) > 0 && (sw.Success() || wrongPIN)
	if !changesKeys {
		return
	}
	if sw.Success() && bytes.HasPrefix(cmd.Data, unhex(pin0000)) && cmd.INS == apdu.UnblockPIN {
		t.Fatalf("a wrong PUK was accepted")
	}
	if apdu.KeyRef(cmd.P2) == apdu.ADM1 {
		m.adm = sw.Success()
		return
	}
	m.pin = sw.Success()
	if m.pin {
		m.pinOff = cmd.INS == apdu.DisablePIN
	}
}

// commands leaves out writes of a whole record of EF_ARR, after which the model's conditions would not hold.
var commands = []string{
	"00a4040c07a000000087100a", "00a4000c023f00", "00a4000c027fff", "00a4000c026f07", "00a4000c026fad", "00a4080c022f05",
	"00a4080c022fe2", "00a4080c022f00", "00a4090c026f06", "00b0000001", "00b0870009", "00d600000155", "00d687000177",
	"00d682000177", "00d685000177", "00b2010430", "00dc020430" + strings.Repeat("22", 48), "00a201040108",
	"0020000108" + pin1234, "0020000108" + pin0000, "0020000a083838383838383838", "0020000a08" + pin0000,
	"0026000108" + pin1234, "0028000108" + pin1234, "0024000110" + pin1234 + pin1234,
	"002c0001103132333435363738" + pin1234, "002c000110" + pin0000 + pin0000,
	"0004000000", "0044000000", "0070000001", "0070800100", "00c0000010", "80f2000025", set1,
	"0084000008", "80aa000002a900", "803200000101", "80cb0080015c", "80db00800180", "0026910108" + pin1234,
}

func TestRandomCommandsNeverBreakTheRules(t *testing.T) {
	if err := errors.Join(flag.Set("rapid.seed", "31104"), flag.Set("rapid.steps", "150")); err != nil {
		t.Fatal(err)
	}
	rapid.Check(t, func(rt *rapid.T) {
		m := model{card: newCard(t, withPIN), accepted: map[aka.SQN]bool{}}
		known := func(t *rapid.T) []byte {
			command := unhex(rapid.SampledFrom(commands).Draw(t, "command"))
			command[0] |= rapid.SampledFrom([]byte{0, 0, 0, 1}).Draw(t, "channel")
			return command
		}
		sendKnown := func(t *rapid.T) { m.send(t, known(t)) }
		rt.Repeat(map[string]func(*rapid.T){
			"known": sendKnown, "known again": sendKnown, "known once more": sendKnown,
			"mutated": func(t *rapid.T) {
				command := known(t)
				command[rapid.IntRange(0, len(command)-1).Draw(t, "at")] = rapid.Byte().Draw(t, "byte")
				m.send(t, command)
			},
			"challenge": func(t *rapid.T) {
				v, _ := must(m.card.credentials(m.card.mainApplication())).subscriber.Vector(aka.RAND{}, aka.SQN(rapid.IntRange(0, 6).Draw(t, "sqn")*16), aka.AMF{})
				m.send(t, apdu.New(apdu.Authenticate, 0, apdu.ContextAKA, v.Bytes(), 0).Bytes())
			},
			"reset": func(t *rapid.T) {
				if rapid.IntRange(0, 9).Draw(t, "really") == 9 {
					m.card.Reset()
					m.pin, m.adm = false, false
				}
			},
		})
	})
}

// FuzzTransmit takes a run of commands, each after its length.
func FuzzTransmit(f *testing.F) {
	var seed []byte
	for _, command := range append([]string{"8010000020" + strings.Repeat("ff", 32), commands[0], "80f2010c00", "801200000b"}, commands...) {
		seed = append(append(seed, byte(len(unhex(command)))), unhex(command)...)
	}
	f.Add(seed)
	f.Fuzz(func(t *testing.T, b []byte) {
		m := model{accepted: map[aka.SQN]bool{}, card: newCard(t, func(s *Settings) {
			s.EnablePIN, s.LocationInterval = true, time.Minute
			s.OTAServer, s.OTAPSK.Key = netip.MustParseAddrPort("127.0.0.1:1"), make([]byte, 16)
		})}
		for len(b) > 0 {
			n := min(1+int(b[0]), len(b))
			if command := b[1:n]; len(command) < 5+arrRecordLength {
				m.send(t, command)
			}
			b = b[n:]
		}
	})
}
