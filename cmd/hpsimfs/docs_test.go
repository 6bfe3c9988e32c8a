package main

import (
	"os"
	"strings"
	"testing"
)

func TestExamples(t *testing.T) {
	t.Parallel()
	newLab(t).run(`PATH=$REPO/docs/examples:$PATH; echo 88888888 > adm; hpsimfs new card.json; up
		exits 1 check-card.sh card 8999001000000000012 310410123456789; has out 'FAIL imsi: expected 310410123456789, found 0010'
		exits 1 personalise.sh card 310410123456789 3; has err 'needs ADM1'
		down; up --adm-file adm
		for twice in 1 2; do same "$(personalise.sh card 310410123456789 3)" 0310410123456789@nai.epc.mnc410.mcc310.3gppnetwork.org; done
		check-card.sh card 8999001000000000012 310410123456789
		vectors --sqn 6400 > card/ctl
		same "$(resynchronise.sh card 64 --k $K --opc $OPC | xargs)" "the card is at SQN 6400 ok with SQN 6432"`)
}

func TestExternalSIMExample(t *testing.T) {
	t.Parallel()
	needIsolation(t)
	need(t, "wpa_cli")
	l := newLab(t)
	l.startRADIUS()
	// The card is ahead of the first vector, so this takes an AUTS too.
	l.run(`hpsimfs mount --emulator card; vectors --sqn 32 > card/ctl; mkfifo commands
		printf '%s\n' ctrl_interface=$PWD/ctrl external_sim=1 'network={' key_mgmt=WPA-EAP eap=AKA \
			"identity=\"$(jq -r .nai $APP/EF_IMSI.json)\"" '}' > peer.conf`)
	peer := l.start("eapol_test -W -c peer.conf -p $PORT -s secret -t 60 > out")
	l.run("await test -S ctrl/test")
	l.start(`sh -c 'wpa_cli -p ctrl -s "$PWD" < commands | "$REPO/docs/examples/wpa-external-sim.sh" card > commands'`)
	<-peer.done
	l.run("has out ^SUCCESS; has out Synchronization-Failure")
}

func TestSystemdUnits(t *testing.T) {
	t.Parallel()
	need(t, "systemd-analyze")
	newLab(t).run(`for unit in hpsimfs.service strongswan/hpsim.service; do
			sed "s|/usr/bin/hpsimfs|$(command -v hpsimfs)|" $REPO/docs/examples/$unit > ${unit#*/}
		done
		exits 0 env XDG_RUNTIME_DIR=$PWD systemd-analyze --user --man=no verify ./hpsimfs.service; lacks err hpsimfs.service
		exits 0 systemd-analyze --man=no verify ./hpsim.service; lacks err hpsim.service`)
}

// TestREADME runs the README's transcript in a copy of the sources, or with the installed package.
func TestREADME(t *testing.T) {
	t.Parallel()
	_, transcript, _ := strings.Cut(string(must(os.ReadFile("../../README.md"))), "```console\n")
	transcript, _, _ = strings.Cut(transcript, "```")
	var script, want string
	for line := range strings.Lines(transcript) {
		if command, isCommand := strings.CutPrefix(line, "$ "); isCommand {
			script += command
		} else {
			want += line
		}
	}
	l := newLab(t)
	if *packaged {
		script = strings.ReplaceAll(script, "go run ./cmd/hpsimfs", "/usr/bin/hpsimfs")
	} else {
		// -trimpath lets the copy share the build cache.
		script = `cp -r "$REPO"/{go.*,cmd,fusefs,cardio,codec} .; export GOFLAGS=-trimpath CGO_ENABLED=0` + "\n" + script
	}
	got := l.run(script)
	if got == "" || got != strings.TrimSpace(want) {
		t.Errorf("the transcript gives:\n%s", got)
	}
}
