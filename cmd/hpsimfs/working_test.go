package main

import (
	"os"
	"slices"
	"strings"
	"testing"
)

func TestCheckWarnsAlikeThroughAMount(t *testing.T) {
	t.Parallel()
	newLab(t).run(`hpsimfs new card.json --app usim --app isim --programmable; echo 88888888 > adm; up --adm-file adm; usim=card/MF/ADF_USIM
		printf 'iccid,spn,acc\n8999001000000000012,Lab,0001\n' > sheet
		exits 0 hpsimfs check card --app usim --strict
		echo '{"services":[71,124,125]}' > $usim/EF_UST.json; echo deactivate MF/ADF_USIM/EF_EHPLMN > card/ctl
		echo '{"uri":"sip:001010000000002@example.org"}' > card/MF/ADF_ISIM/EF_IMPU/002.json
		exits 1 hpsimfs check card --app usim --strict; has out 'program --ims writes it anew'; has out 'program --suci-key sets it up'
		exits 0 hpsimfs check card --app usim --sheet sheet --json; cp out mounted; down
		field out '[.checks[] | select(.result == "warn") | .check] | join(",")' \
			'HPSIM application,EF_SPN,EF_SPN,EF_IMPU,EF_EHPLMN,EF_Routing_Indicator,EF_SUCI_Calc_Info'
		hpsimfs check --card card.json --app usim --sheet sheet --json | cmp - mounted`)
}

func TestCheckProvesKeysWithoutASheet(t *testing.T) {
	t.Parallel()
	newLab(t).run(`check() { want=$1; shift; exits $want hpsimfs check "$@"; cat out err > said; lacks said "$K|$OP|$OPC"; }
		check 0 --emulator --k $K --opc $OPC; has out '^PASS.*keys: proved'; check 0 --emulator --k $K --op $OP
		check 1 --emulator --k $K --opc $OP; has out "value of --opc is the card's OP"
		check 1 --emulator --k $K --op $OPC; has out "value of --op is the card's OPc"
		check 2 --emulator --k $K; check 2 --emulator --opc $OPC; check 2 --emulator --k ${K}0 --opc $OPC; check 2 --emulator --k $K --opc $OPC --sheet s
		hpsimfs new tuak.json --algorithm tuak; check 0 --card tuak.json --k $K --opc $OPC$OPC
		hpsimfs new xor.json --algorithm xor; check 0 --card xor.json --k $K --algorithm xor`)
}

func TestCheckNamesTheSheetsMistakes(t *testing.T) {
	t.Parallel()
	newLab(t).run(`hpsimfs new card.json --algorithm xor --k $K; row=001010123456789,$K,$OPC
		printf 'iccid,imsi,ki,opc,mnc_length\n8999001000000000012,%s,3\n8999001000000000020,%s,3\n' $row $row > sheet
		exits 1 hpsimfs check --card card.json --sheet sheet; has out '^FAIL.*keys: .*give --algorithm xor'
		has out '^WARN.*lines 2 and 3 have the same IMSI'`)
}

func TestRestoreKeepsAnEditOfALinkedFile(t *testing.T) {
	t.Parallel()
	p, card := newLab(t).withPCSC(), newTestCard(programmable)
	p.insert(card)
	card.link("00000002") // the EF_AD of both applications
	p.run(`echo 88888888 > adm; hpsimfs mount card; for app in HPSIM USIM; do mkdir -p copy/MF/ADF_$app; cp card/MF/ADF_$app/EF_AD* copy/MF/ADF_$app; done
		hpsimfs unmount card; chmod -R u+w copy; restore() { want=$1; exits $want hpsimfs restore --adm-file adm --trace trace copy; }
		sed -i 's/"normal"/"type-approval"/' copy/MF/ADF_USIM/EF_AD.json
		restore 0; same "$(cat out)" MF/ADF_USIM/EF_AD
		restore 0; lacks trace UPDATE; has err 'as linked files do: MF/ADF_HPSIM/EF_AD'
		sed -i 's/"normal"/"maintenance"/' copy/MF/ADF_HPSIM/EF_AD.json
		restore 1; has err 'links MF/ADF_USIM/EF_AD to MF/ADF_HPSIM/EF_AD, and the source gives the two different contents'`)
}

func TestRestoreWithPIN2(t *testing.T) {
	t.Parallel()
	newLab(t).withRealCards().run(`hpsimfs import $CARDS/isim-5g-export.script card.json; echo 1234 > pin2
		mkdir -p copy/MF/ADF_USIM/EF_FDN; echo '{"number":"112"}' > copy/MF/ADF_USIM/EF_FDN/001.json
		exits 1 hpsimfs restore --card card.json copy; has err 'give --pin2-file'; lacks err ctl
		exits 0 hpsimfs restore --card card.json --pin2-file pin2 copy
		up --pin2-file pin2; field card/MF/ADF_USIM/EF_FDN/001.json .number 112; echo '{"number":"911"}' > card/MF/ADF_USIM/EF_FDN/001.json; down`)
}

func TestALostOutputHidesNothing(t *testing.T) {
	t.Parallel()
	need(t, "script")
	newLab(t).run(withRow + `hpsimfs new card.json --programmable --app usim; hpsimfs export --card card.json before.script; echo 88888888 > adm
		mkfifo pipe; exec 4<> pipe 5> pipe 4<&- # a pipe whose reader has gone
		lost() { want=$1; shift; exits $want sh -c '"$@" >&5' - hpsimfs "$@" --card card.json; has err 'standard output cannot be written'; }
		lost 1 check --app usim --expect sheet; has err '^FAIL  *card'
		lost 0 program --sheet sheet --trace /dev/full; has err '^PASS .*keys written'; same "$(grep -c 'the trace cannot be written' err)" 1
		lost 0 check --app usim --expect sheet --json; has err '"result": "pass"'
		lost 0 restore --adm-file adm before.script; has err '^MF/ADF_USIM/EF_IMSI'; has err 'files written: 5'
		script -qec 'hpsimfs program --card card.json --sheet sheet >&5 2>&5' /dev/null > terminal; has terminal '^PASS .*files written: 5'
		script -qec 'stty cols 80; hpsimfs program --card card.json --sheet sheet' /dev/null > terminal
		has terminal '^    [a-zA-Z]'; [ $(sed 's/\x1b[^m]*m//g' terminal | wc -L) -le 80 ]`)
}

func TestATrayOnATerminalKeepsFailuresInView(t *testing.T) {
	t.Parallel()
	need(t, "script")
	p := newLab(t).withPCSC()
	p.run(`for n in 1 2; do hpsimfs new $n.json --iccid 89990010000000000$((n * 8 + 4)) --imsi 00101000000000$n; done
		printf 'iccid,imsi\n8999001000000000012,001010000000001\n8999001000000000020,001010000000009\n8999001000000000038,001010000000003\n' > sheet`)
	watch := p.start(`env NO_COLOR=1 script -qefc 'echo $$ > pid; exec hpsimfs check --watch --expect sheet' /dev/null > terminal`)
	p.run(`insert() { plug $1.json; await awk "/^(PASS|FAIL) +card/ { n++ } END { exit n != $2 }" terminal; unplug; }
		insert 1 1; insert 2 2; insert 1 3; kill -INT $(cat pid)`)
	<-watch.done
	want := []string{"hpsimfs: insert", "PASS        card", "FAIL        sheet         IMSI", "FAIL        card", "PASS        card",
		"hpsimfs: never seen: line 4, ICCID 8999001000000000038", "2 cards checked: 1 passed, 1 failed"}
	terminal := strings.TrimSpace(string(must(os.ReadFile(p.path("terminal")))))
	if !slices.EqualFunc(strings.Split(terminal, "\n"), want, strings.HasPrefix) || watch.ProcessState.ExitCode() != 1 {
		t.Errorf("status %d, after\n%s", watch.ProcessState.ExitCode(), terminal)
	}
}
