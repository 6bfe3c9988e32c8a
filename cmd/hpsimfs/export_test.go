package main

import (
	"os"
	"strings"
	"syscall"
	"testing"

	"hpsimfs/cardio/emulator"
	"hpsimfs/codec"
)

// sameFiles is a shell function that compares two card files.
const sameFiles = `same_files() { for f in $1 $2; do jq -S '[.atr, (.files | sort_by(.path))]' $f > $f.files; done; diff $1.files $2.files; }
	echo 1234 > pin; echo 88888888 > adm
`

func TestExportOfARealCardComesBackWhole(t *testing.T) {
	t.Parallel()
	newLab(t).withRealCards().run(sameFiles + `SOURCE=$CARDS/isim-5g-export.script; hpsimfs import $SOURCE card.json
		exits 0 hpsimfs export --card card.json --adm-file adm --keys a.json
		has err 'deactivated: .* and 15 more'; has err 'nobody read them: .* and 4 more'; has err BER-TLV; has err 'demo keys'; lacks err 'left out'
		same_files card.json a.json
		hpsimfs export --card a.json --adm-file adm --keys a.script
		hpsimfs import a.script b.json; same_files card.json b.json
		hpsimfs export --card b.json --adm-file adm --keys b.script; cmp a.script b.script
		same "$(stat -c %a a.json a.script | xargs)" "600 600"

		# Each command of pySim's own export is there, for the same file, and no other. Only a maker's file is selected otherwise.
		has a.script '^select MF/a515/6f20$'; has a.script '^select MF/ADF.ISIM/af20$'; lacks a.script '^select.*(SYSTEM|AUTH_KEY|_SQN|GBA_)'
		commands() { awk '/^# directory/ { file = $3 } /^select.*(a515|af[23].)/ { next } /^(select|update_|# (directory|file|structure|RAW))/ { print file, $0 }' $1 | sort; }
		commands $SOURCE > theirs; commands a.script > ours; same "$(comm -13 theirs ours)" ""
		same "$(grep -c ' update_' ours)" "$(grep -c ' update_' theirs)"

		exits 0 hpsimfs export --card card.json --adm-file adm plain.script; has err 'key files were left out; --keys'
		has a.script EF.USIM_AUTH_KEY; lacks plain.script 'AUTH_KEY|SQN|EF.0348'`)
}

func TestExportOfALockedCard(t *testing.T) {
	t.Parallel()
	newLab(t).run(sameFiles + `hpsimfs new card.json --pin 47114711 --adm 13572468 --app hpsim --app usim --app usim --hms hms.example.net
		exits 1 hpsimfs export --card card.json a.script
		for app in HPSIM USIM USIM_2; do has err "MF/ADF_$app/EF_IMSI was not read: it needs --pin-file"; done
		has err 'incomplete'; lacks a.script 'update_binary (08|ff{9})'
		exits 1 hpsimfs export --card card.json a.json
		hpsimfs import a.script b.json; same_files a.json b.json
		hpsimfs export --card b.json --pin-file pin c.json; same_files a.json c.json
		hpsimfs mount --card c.json --pin-file pin --adm-file adm card
		exits 1 cat $APP/EF_IMSI; same "$(hex $APP/EF_AD)" 00000002
		printf '\10\11\20\20\20\62\124\166\230' > $APP/EF_IMSI; field $APP/EF_IMSI.json .imsi 001010123456789
		hpsimfs unmount card

		echo 47114711 > pin; echo 13572468 > adm
		exits 0 hpsimfs export --card card.json --pin-file pin --adm-file adm whole.json
		lacks whole.json '3437313134373131|3133353732343638|"unread'; lacks err 'left out'
		exits 0 hpsimfs export --card card.json --pin-file pin whole.script; has err 'cannot select MF/ADF.A0000000871002FFFFFFFF8900000003'
		has whole.script '^select MF/ADF.HPSIM/EF.IMSI$'; has whole.script '^select MF/ADF.USIM/5f60$'; lacks whole.script '^select.*ADF.A0'
		same "$(grep -c '^update_binary 08' whole.script)" 2
		hpsimfs import whole.script again.json; same_files whole.json again.json

		cp whole.json before
		for taken in whole.json no/such.json -; do exits 2 hpsimfs export --card card.json --trace trace $taken; done
		cmp before whole.json; test ! -e trace`)
}

func TestExportScansForUnknownFiles(t *testing.T) {
	t.Parallel()
	newLab(t).run(sameFiles + `hpsimfs new new.json
		jq '.files += [.files[] | select(.path == "3f00/2f05") | .path = "3f00/2f77" | .fcp |= sub("83022f05"; "83022f77")]' new.json > card.json
		hpsimfs export --card card.json a.script; lacks a.script 2f77
		hpsimfs export --card card.json --scan b.script; has b.script '^select MF/2f77$'
		hpsimfs import b.script b.json; same_files card.json b.json`)
}

func TestExportThroughAReader(t *testing.T) {
	t.Parallel()
	p := newLab(t).withPCSC()
	card := newTestCard(func(s *emulator.Settings) {
		s.ATR = []byte{0x3B, 0x02, 0x14, 0x50}
		s.Applications = []codec.Kind{codec.HPSIM}
		s.HMS = []string{"a.example.net", "b.example.net", "c.example.net"}
	})
	p.insert(card)
	card.on("00b2020480", func([]byte) []byte { return []byte{0x65, 0x81} })
	p.run(sameFiles + `exits 1 hpsimfs export a.json; has err 'EF_SHMS was not read: .*6581'; field a.json .atr 3b021450
		field a.json '[.files[].unread_records // empty][0]' '[2]'
		exits 1 hpsimfs export a.script; lacks a.script '^update_record . .*6578616d706c65'
		hpsimfs import a.script b.json; same_files a.json b.json
		hpsimfs export --card b.json c.json; same_files a.json c.json`)
	for _, changing := range []string{"00d6", "00dc", "0004", "0044", "8010", "0088"} {
		card.wantCount(t, changing, 0)
	}

	// The card waits in the middle of the work, until the test has had its way.
	reached, resume := make(chan struct{}, 1), make(chan struct{})
	card.on("00b2020480", func(response []byte) []byte {
		reached <- struct{}{}
		<-resume
		return response
	})
	p.run("mkdir half")
	export := p.start("hpsimfs export half/a.json 2> err")
	<-reached
	if status := export.stop(syscall.SIGINT); status != 1 {
		t.Errorf("after Ctrl-C the status is %d", status)
	}
	card.on("00b2020480", func(response []byte) []byte {
		card.pull()
		return response
	})
	close(resume)
	p.run(`same "$(cat err)" 'hpsimfs: interrupted; nothing was saved'; await slot_is present
		exits 3 hpsimfs export half/a.script; has err 'nothing was saved'; same "$(ls -A half)" ""`)
}

func TestExportOfAFileThatCannotBeSelected(t *testing.T) {
	t.Parallel()
	p, card := newLab(t).withPCSC(), newTestCard(nil)
	p.insert(card)
	card.hook.Store(new(func(command string, response []byte) []byte {
		if strings.HasPrefix(command, "00a4") && strings.Contains(command, "6f07") {
			return []byte{0x69, 0x85}
		}
		return response
	}))
	p.run(`exits 1 hpsimfs export a.script; has err 'MF/ADF_HPSIM/EF_IMSI is not in the backup: the card refused SELECT.*6985'; has err 'exported 8 files .* incomplete'
		has a.script '^update_binary 00000002$'; has a.script '^# bad file: MF/ADF.HPSIM/EF.IMSI'
		hpsimfs restore --emulator --dry-run a.script 2> err; has err 'the source lacks their content: MF/ADF_HPSIM/EF_IMSI$'
		exits 1 hpsimfs export a.json; has err 'a card file has no mark .* keeps the mark for MF/ADF_HPSIM/EF_IMSI$'`)
}

func TestExportShowsABarOnlyOnATerminal(t *testing.T) {
	t.Parallel()
	need(t, "script")
	l := newLab(t)
	l.run(`TERM=xterm script -qec 'hpsimfs export --emulator a.script' /dev/null > terminal; hpsimfs export --emulator b.script > pipe 2>&1`)
	terminal := string(must(os.ReadFile(l.path("terminal"))))
	if !strings.Contains(terminal, "reading the card") || !strings.HasSuffix(terminal, "\rhpsimfs: exported 9 files into a.script\r\n") {
		t.Errorf("the terminal got %q", terminal)
	}
	if pipe := string(must(os.ReadFile(l.path("pipe")))); pipe != "hpsimfs: exported 9 files into b.script\n" {
		t.Errorf("the pipe got %q", pipe)
	}
}
