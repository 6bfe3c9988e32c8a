package main

import (
	"strings"
	"syscall"
	"testing"
)

func TestRestoreFromADirectory(t *testing.T) {
	t.Parallel()
	newLab(t).run(`hpsimfs new card.json; echo 88888888 > adm; up; mkdir copy; cp -r card/MF copy; down; chmod -R u+w copy
		app=copy/MF/ADF_HPSIM; restore() { want=$1; shift; exits $want hpsimfs restore --card card.json "$@"; }
		edit() { jq "$2" $1 > edited; mv edited $1; }
		restore 0 --dry-run copy; same "$(cat out)" ""

		edit $app/EF_IMSI.json '.imsi = "262011234567890"'; printf '\200\0\0\2' > $app/EF_AD; touch $app/.EF_AD.swp; cp card.json before
		restore 1 --dry-run --adm-file adm copy; same "$(grep -v '^ ' out | xargs)" "MF/ADF_HPSIM/EF_AD MF/ADF_HPSIM/EF_IMSI"
		same "$(sed -n 2p out)" '  operation_mode: "normal" -> "type-approval"'
		edit copy/MF/EF_PL.json '.languages = ["de"]'
		restore 1 copy; has err 'EF_AD cannot be written without its key; give --adm-file'; cmp before card.json
		restore 0 --adm-file adm copy; same "$(wc -l < out)" 3
		restore 0 --adm-file adm --trace trace copy; same "$(cat out)" ""; lacks trace UPDATE
		up; field $APP/EF_IMSI.json .imsi 262011234567890; same "$(hex $APP/EF_AD)" 80000002; down

		cp card.json before
		edit $app/EF_AD.json '.mnc_length = 3'; restore 2 --adm-file adm copy; has err 'both the raw file and its .json were edited'
		rm $app/EF_AD.json; printf '\0\0\0\2\0' > $app/EF_AD; edit copy/MF/EF_PL.json '.languages = ["fr"]'
		restore 1 --adm-file adm copy; has err 'has 5 bytes in the source, and 4 on the card'
		printf '\125\0\0\2' > $app/EF_AD; restore 2 --adm-file adm copy; has err reserved
		mv $app/EF_AD $app/EF_AD.txt; restore 2 --adm-file adm copy; has err 'no name in a card'
		cmp before card.json

		mkdir -p some/MF/ADF_HPSIM/EF_ARR some/MF/ADF_ISIM
		echo '{"mnc_length": 3}' > some/MF/ADF_HPSIM/EF_AD.json
		echo '{"read": "ALW"}' > some/MF/ADF_HPSIM/EF_ARR/002.json
		echo '{"nai": "a@b"}' > some/MF/ADF_ISIM/EF_IMPI.json
		echo '{"iccid": "8999001000000000020"}' > some/MF/EF_ICCID.json
		restore 1 --adm-file adm some; has err 'this is the card 8999001000000000012; --any-card'
		restore 0 --adm-file adm --any-card some; same "$(cat out)" MF/ADF_HPSIM/EF_AD
		has err 'never written: MF/EF_ICCID'; has err 'unsafe-writes.*EF_ARR'; has err 'lacks them: MF/ADF_ISIM/EF_IMPI'
		restore 0 --adm-file adm --any-card --unsafe-writes some; same "$(cat out)" MF/ADF_HPSIM/EF_ARR/002
		up; same "$(hex $APP/EF_AD)" 80000003; field card/status.json .iccid 8999001000000000012; down
		restore 2 some/MF; has err 'holds no MF'`)
}

func TestRestoreLosesNoEditWithoutAWord(t *testing.T) {
	t.Parallel()
	newLab(t).run(`hpsimfs new card.json; echo 88888888 > adm; app=copy/MF/ADF_HPSIM; mkdir -p $app
		restore() { want=$1; shift; exits $want hpsimfs restore --card card.json --adm-file adm "$@" copy; }
		printf '\200\0\0\2' > $app/EF_AD; echo '{"mnc_length": 3, "hex": "00000002"}' > $app/EF_AD.json
		restore 2; has err 'both the raw file and its .json were edited'
		: > $app/EF_AD.json; restore 2; has err 'EF_AD.json is empty'
		echo '{"operation_mode": "normal"}' > $app/EF_AD.json; restore 0; has err 'its fields win over the raw'
		echo '{"operation_mode": "normal", "HEX": "00000002"}' > $app/EF_AD.json; restore 0; same "$(cat out)" MF/ADF_HPSIM/EF_AD
		up; same "$(hex $APP/EF_AD)" 80000002; rm $app/*; jq '.hex = "00000002"' $APP/EF_AD.json > $app/EF_AD.json; down
		restore 0 --keys; has err 'the other hex was ignored'; has err 'the source has no key file'

		rm $app/*; echo '{"imsi": "310410123456789", "mnc": "411"}' > $app/EF_IMSI.json
		restore 0; has err 'EF_IMSI: what is derived .* ignored: mnc'
		mv $app/EF_IMSI.json $app/EF_imsi.json; restore 2; has err 'EF_imsi is spelled EF_IMSI'
		mv $app/EF_imsi.json $app/EF_IMSI.json
		for name in ADF_HPSIM/EF_SNP ADF_HPSIM/EF_6F4 ADF_UISM/EF_SPN DF_GMS/EF_SPN ADF_USIM/EF_IMSI_2; do
			mkdir -p typo/MF/${name%/*}; echo '{}' > typo/MF/$name.json
			exits 2 hpsimfs restore --card card.json typo; has err "$name.json: .* is not a known name"; rm -r typo
		done
		for name in ADF_HPSIM/EF_6F4A ADF_USIM_2/EF_SPN ADF_A000000003/EF_AD DF_SYSTEM/EF_ADM1 DF_TELECOM/DF_PHONEBOOK/EF_ANR_2; do
			mkdir -p lacking/MF/${name%/*}; echo '{}' > lacking/MF/$name.json
			exits 0 hpsimfs restore --card card.json lacking; has err "lacks them: MF/$name"; rm -r lacking
		done
		mv $app copy/MF/ADF.HPSIM; restore 2; has err 'no name in a card'`)
}

func TestAScriptAsASource(t *testing.T) {
	t.Parallel()
	newLab(t).run(`hpsimfs new card.json --app usim --app isim; echo 88888888 > adm; hpsimfs export --card card.json a.script; cp card.json before
		printf '%s\n' 'select MF/ADF.USIM/DF.5GS/EF.Routing_Indicator' 'update_binary 21ffffff' | tee short.script >> a.script
		printf '%s\n' 'select MF/ADF.USIM/EF.UST' 'ust_service_activate 124' | cat a.script - > b.script
		printf 'iccid,imsi\n8999001000000000012,001010123456789\n' > sheet
		for command in restore diff 'program --sheet sheet --template'; do
			exits 2 hpsimfs $command b.script --card card.json --adm-file adm; has err "line $(wc -l < b.script): ust_service_activate: .*services"; lacks err 124
		done
		cmp before card.json
		exits 1 hpsimfs diff --card card.json a.script; has out EF_Routing_Indicator
		exits 0 hpsimfs restore --card card.json --adm-file adm short.script; same "$(cat out)" MF/ADF_USIM/DF_5GS/EF_Routing_Indicator
		exits 0 hpsimfs diff --card card.json a.script
		exits 0 hpsimfs import b.script copy.json; has err 'skipped line'; exits 0 hpsimfs diff copy.json card.json

		mkdir -p slip/MF/ADF_USIM; echo '{}' > slip/MF/ADF_USIM/EF_SUCI_Calc_Info.json
		exits 2 hpsimfs program --card card.json --sheet sheet --template slip; has err 'it is MF/ADF_USIM/DF_5GS/EF_SUCI_Calc_Info'
		up; for command in 'export card x.script' 'program card' 'restore card a.script'; do exits 2 hpsimfs $command; has err 'hpsimfs unmount card'; done; down`)
}

func TestRestoreFromARealBackup(t *testing.T) {
	t.Parallel()
	newLab(t).withRealCards().run(`backup=$CARDS/isim-5g-export.script; hpsimfs import $backup card.json; echo 88888888 > adm
		usim=card/MF/ADF_USIM; up --adm-file adm
		printf '\1\2' > $usim/EF_ACC; printf '\7' | dd of=$usim/EF_AF20 bs=1 seek=1 conv=notrunc status=none
		for n in 002 030; do printf '\1' | dd of=$usim/EF_SMS/$n conv=notrunc status=none; done
		printf '\1' | dd of=card/MF/DF_SYSTEM/EF_ADM1 conv=notrunc status=none 2> /dev/null || true
		down
		exits 0 hpsimfs restore --card card.json --adm-file adm $backup --verbose
		same "$(sort out | xargs)" "MF/ADF_USIM/EF_ACC MF/ADF_USIM/EF_SMS (records 2 30)"; has err '--keys includes them.*EF_USIM_AUTH_KEY'
		exits 0 hpsimfs restore --card card.json --adm-file adm --keys $backup; same "$(cat out)" MF/ADF_USIM/EF_USIM_AUTH_KEY
		has err 'source lacks their content.*MF/DF_SYSTEM/EF_ADM1 and [0-9]+ more .--verbose'; [ $(wc -L < err) -lt 240 ]
		exits 1 hpsimfs restore --card card.json --keys $backup; same "$(grep -c 'cannot be read without' err)" 1; has err 'give --adm-file .15 files need'
		hpsimfs import $backup other.json; hpsimfs mount --card other.json other
		exits 0 hpsimfs restore --card card.json other --verbose; has err 'source lacks their content.*EF_eAKA'; hpsimfs unmount other
		exits 1 hpsimfs restore --card card.json --adm-file adm $CARDS/usim-export.script; has err any-card`)
}

func TestRestoreStopsBetweenFilesAndReadsBack(t *testing.T) {
	t.Parallel()
	p, card := newLab(t).withPCSC(), newTestCard(nil)
	p.insert(card)
	p.run(`echo 88888888 > adm; mkdir -p source/MF/ADF_HPSIM
		echo '{"mnc_length":3}' > source/MF/ADF_HPSIM/EF_AD.json; echo '{"imsi":"310410123456789"}' > source/MF/ADF_HPSIM/EF_IMSI.json`)
	reached, release := make(chan struct{}), make(chan struct{})
	card.on("00d6", func(response []byte) []byte {
		close(reached)
		<-release
		return response
	})
	restore := p.start("hpsimfs restore --adm-file adm source > out 2> err")
	<-reached
	ok(restore.Process.Signal(syscall.SIGINT))
	p.run("sleep 0.5") // for the signal to be taken
	close(release)
	<-restore.done
	p.run(`same "$(cat out)" MF/ADF_HPSIM/EF_AD; has err 'interrupted before MF/ADF_HPSIM/EF_IMSI; 1 of 2'`)
	if status := restore.ProcessState.ExitCode(); status != 1 {
		t.Errorf("status %d", status)
	}

	card.hook.Store(new(func(command string, response []byte) []byte { // a card that loses a write
		if strings.HasPrefix(command, "00b0000009") {
			return []byte("\x08\x09\x10\x10\x10\x32\x54\x76\x98\x90\x00")
		}
		return response
	}))
	p.run(`exits 1 hpsimfs restore --adm-file adm source; has err 'reads back differently'`)
}
