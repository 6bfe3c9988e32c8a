package main

import (
	"syscall"
	"testing"
)

// keyFileShell has other keys than the demo card's, and a judge that is no part of hpsimfs.
const keyFileShell = `K2=000102030405060708090a0b0c0d0e0f; O2=f0e0d0c0b0a090807060504030201000
	SJA5=3b9f96801f878031e073fe211b674a357530350251cc; echo 88888888 > adm
	put() { printf "$(sed 's/../\\x&/g' <<< "$2")" | dd of="$1" bs=256 iflag=fullblock conv=notrunc status=none; }
	ask() { osmo-auc-gen -3 "$@" > vector; awk '/^(RAND|AUTN):/ { printf "%s ", $2 } END { print "" }' vector > card/ctl; }
	answers() { ask "$@"; has card/ctl "$(awk '{ v[$1] = $2 } END { print "RES=" v["RES:"], "CK=" v["CK:"], "IK=" v["IK:"] }' vector)"; }
	`

func TestWrittenKeysCountAtOnceAndSurviveAKill(t *testing.T) {
	t.Parallel()
	need(t, "osmo-auc-gen")
	l := newLab(t)
	l.run(keyFileShell + `hpsimfs new card.json --programmable --app hpsim,usim`)
	mount := l.start("hpsimfs mount --foreground --card card.json --adm-file adm card")
	l.run(keyFileShell + `await cat card/status.json
		answers -a milenage -k $K -o $OPC -s 32
		put $APP/EF_AF20 14$K2$O2
		answers -a milenage -k $K2 -o $O2 -s 64
		ask -a milenage -k $K -o $OPC -s 96 || true; has card/ctl mac-failure
		usim=card/MF/ADF_USIM; same "$(hex $usim/EF_USIM_AUTH_KEY | cut -c-66)" 14$K$OPC
		same "$(hex card/MF/DF_SYSTEM/EF_SIM_AUTH_KEY)" 14$K$OPC; cat $usim/EF_ACC $usim/EF_SPN $usim/EF_MSISDN/001 > /dev/null
		put $APP/EF_AF20 04$O2$K2`)
	mount.stop(syscall.SIGKILL)
	l.run(keyFileShell + `up --adm-file adm
		answers -a milenage -k $O2 -O $K2 -s 96
		hpsimfs vector --card card.json > card/ctl; has card/ctl RESULT=ok
		put $APP/EF_AF20 05
		ask -a milenage -k $O2 -O $K2 -s 320 || true; has card/ctl SW=6985
		exits 2 hpsimfs vector --card card.json; has err 'names algorithm 5'
		down
		exits 2 hpsimfs info --emulator --trace card.json; has err 'never overwritten'`)
}

func TestImportWithKeys(t *testing.T) {
	t.Parallel()
	need(t, "osmo-auc-gen")
	newLab(t).run(keyFileShell + `hpsimfs new plain.json; hpsimfs new first.json --programmable --app hpsim,usim --k $K2 --opc $O2
		exits 2 hpsimfs import --keys plain.json card.json; has err 'no usable keys'
		exits 2 hpsimfs import --keys --k $K first.json card.json; has err 'leave out --k'
		exits 2 hpsimfs import --atr ${SJA5%cc}00 first.json card.json; has err 'check byte'
		exits 2 hpsimfs new --atr '' card.json; test ! -e card.json

		hpsimfs export --card first.json --adm-file adm --keys first.script
		exits 0 hpsimfs import first.script card.json; has err 'demo keys .K, OPc'
		up; answers -a milenage -k $K -o $OPC -s 32; down; rm card.json

		exits 0 hpsimfs import --keys --atr $SJA5 first.script card.json
		has err "keys in the backup's key files"; lacks err "no usable|$K2"
		up; field card/status.json .atr $SJA5; answers -a milenage -k $K2 -o $O2 -s 32; down

		jq '(.files[] | select(.path | test("^a0000000871002.*af20"))).unread = true' first.json > part.json
		exits 0 hpsimfs import --keys part.json copy.json; has err 'ADF_USIM has no usable keys.*never read'; lacks err ADF_HPSIM`)
}

func TestACopyOfASysmoISIMSkipsOneCheck(t *testing.T) {
	t.Parallel()
	need(t, "osmo-auc-gen")
	newLab(t).withRealCards().run(keyFileShell + `hpsimfs import --keys $CARDS/isim-5g-export.script card.json
		keys='-a milenage -k aabbccddeeffaabbccddeeffaabbccdd -o 12345678901234567890123456789012'
		up --adm-file adm; sqn=card/MF/ADF_USIM/EF_USIM_SQN; same "$(hex $sqn | cut -c-4)" d503
		answers $keys -s 0; ask $keys -s 0 || true; has card/ctl sync-failure
		answers $keys -s 64; same "$(hex $sqn | cut -c1-4,29-40)" 5503000000000040; down`)
}

// TestAServedCardAnswersPySimsStart sends the kinds of command that pySim-shell starts with. It knows the make by the ATR alone.
func TestAServedCardAnswersPySimsStart(t *testing.T) {
	t.Parallel()
	need(t, "opensc-tool")
	newLab(t).withPCSC().run(keyFileShell + `hpsimfs new card.json --programmable --app usim --atr $SJA5; plug card.json
		same "$(opensc-tool -r 0 --atr | tr -d :)" $SJA5
		while read -r command want _; do sends+=" -s $command"; wanted+="$want "; done <<-END
			a0a40000023f00 6E00 a GSM SIM or an R-UIM?
			00a40004023f0000 9000 a UICC?
			00a40004027f2000 6A82 with DF_GSM?
			00a40004022f0000 9000 EF_DIR
			00b2010430 9000
			00a4040409a00000015141434c0000 6A82 ARA-M
			00a4040410a0000005591010ffffffff890000010000 6A82 ISD-R
			00a4040407a000000087100400 6A82 an ISIM that EF_DIR does not list
			00a4040410a0000000871002ffffffff890000000100 9000
			0020000a083838383838383838 9000
			00a4000402af2000 9000
			00b0000043 9000
			00a40004023f0000 9000
			00a4000402a51500 9000
			00a40004026f2000 9000
			00b0000021 9000
		END
		opensc-tool -r 0 -c default $sends > out
		same "$(sed -nE 's/^Received .SW1=0x(..), SW2=0x(..).*/\1\2/p' out | xargs) " "$wanted"; unplug`)
}
