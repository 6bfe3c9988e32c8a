package main

import (
	"fmt"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"

	"hpsimfs/cardio/emulator"
	"hpsimfs/codec"
)

// withRow writes a sheet with one row for the demo card's ICCID. Its keys are $k and $opc.
const withRow = `k=000102030405060708090a0b0c0d0e0f opc=ffeeddccbbaa99887766554433221100
	printf 'ICCID;IMSI;MNC;Ki;OPc;ADM1;PIN1;ACC;SPN;MSISDN\n%s;310410123456789;410;%s;%s;88888888;1234;0204;Lab Köln;+4917612345\n' \
		${iccid-8999001000000000012} $k $opc > sheet
	answers() { osmo-auc-gen -3 -a milenage -k $1 -o $2 -s 64 > osmo; cat osmo > card/ctl; has card/ctl "RES=$(sed -n 's/^RES:\t//p' osmo) "; }
	`

func TestProgramACard(t *testing.T) {
	t.Parallel()
	need(t, "osmo-auc-gen")
	newLab(t).run(withRow + `hpsimfs new card.json --programmable --app usim --app hpsim --pin 1234
		program() { want=$1; shift; exits $want hpsimfs program --card card.json --sheet sheet --trace trace "$@"; cat out err trace > said; lacks said "$k|$opc|88888888|3838383838"; }
		mkdir -p template/MF/ADF_USIM; echo '{"languages":["de"]}' > template/MF/EF_PL.json; echo '{"imsi":"262011111111111"}' > template/MF/ADF_USIM/EF_IMSI.json
		program 0 --dry-run --template template; has out '^would write MF/ADF_HPSIM/EF_HPSIM_AUTH_KEY'; lacks trace UPDATE; same "$(grep -c '^would' out)" 11
		program 0 --template template --json
		field out '[.result, .keys, .line, .written == .planned, .written[0], .check.result]' '["pass","written",2,true,"MF/EF_PL","pass"]'
		program 0 --template template; lacks trace UPDATE; has out 'had the keys already'
		echo 1234 > pin; echo 88888888 > adm
		for app in usim hpsim; do up --pin-file pin --adm-file adm --app $app; answers $k $opc; [ $app = hpsim ] || down; done
		usim=card/MF/ADF_USIM
		same "$(jq -r .mnc $APP/EF_IMSI.json $usim/EF_IMSI.json | xargs) $(hex $usim/EF_ACC)" "410 410 0204"
		field $usim/EF_SPN.json .name 'Lab Köln'; field $usim/EF_MSISDN/001.json .number +4917612345; field card/MF/EF_PL.json .languages '["de"]'
		field card/MF/DF_SYSTEM/EF_SIM_AUTH_KEY.json '.k + .opc' $k$opc; down

		printf 'iccid,k,topc,adm,pin\n8999001000000000012,%s,%s,88888888,1234\n' $k $opc$opc > sheet; program 0; has out 'keys written'
		printf 'iccid,k,adm,pin\n8999001000000000012,%s,88888888,1234\n' $k > sheet; program 2; has err 'algorithm xor'; program 0 --algorithm xor`)
}

func TestProgramWritesNothingUnlessAllFits(t *testing.T) {
	t.Parallel()
	newLab(t).run(withRow + `cp sheet good; hpsimfs new plain.json --app usim; hpsimfs new card.json --programmable --app usim
		refuses() { want=$1 cause=$2; shift 2; exits $want hpsimfs program --sheet sheet --trace trace "$@"; has err "$cause"; lacks trace UPDATE; }
		refuses 1 'has no key files' --card plain.json
		refuses 1 'so it is no sysmoisim-sja5' --card plain.json --card-type sysmoisim-sja5
		refuses 1 'has 67 bytes, and that of a sysmoisim-sja2 has 33' --card card.json --card-type sysmoisim-sja2
		try() { sed "$1" good > sheet; shift; refuses "$@" --card card.json; }
		try 's/;88888888/;/' 1 'without its key; give --adm-file'
		try 's/;410;/;26;/' 2 'does not hold the mnc 26'
		try 's/;0204;/;204;/' 2 'acc is not four hex digits'
		try 's/Lab Köln/A name that is far too long for it/' 2 'spn of line 2 does not go into.*room'
		try 's/Ki;OPc/Secret A;Secret B/' 2 'Secret A'; lacks trace 'VERIFY PIN ADM1$'
		try 's/0000000012/0000000020/' 1 'no row for the ICCID'
		refuses 1 'give --adm-file' --card card.json --imsi 310410123456789; has err 'another ICCID'; lacks trace 'VERIFY PIN ADM1$'
		try 's/;88888888/;12345678/' 1 "row's ADM key: the card rejected ADM1; tries left: 2"; same "$(grep -c 'VERIFY PIN ADM1$' trace)" 1
		sed 's/0000000012/0000000020/' good > sheet; echo 88888888 > adm
		hpsimfs program --card card.json --sheet sheet --imsi 310410123456789 --adm-file adm
		exits 2 hpsimfs program --sheet sheet --imsi 310410123456789 --watch`)
}

func TestProgramCopiesOfRealCards(t *testing.T) {
	t.Parallel()
	need(t, "osmo-auc-gen")
	newLab(t).withRealCards().run(`backup=$CARDS/isim-5g-export.script; sja5=3b9f96801f878031e073fe211b674a357530350259c4
		hpsimfs import $backup card.json --keys --atr $sja5; iccid=$(hpsimfs info --card card.json --json | jq -r .iccid)
		` + withRow + `exits 0 hpsimfs program --card card.json --sheet sheet --json
		field out '[.card_type, (.written | map(select(test("IMSI|KEY"))) | sort | join(" "))]' \
			'["sysmoisim-sja5","MF/ADF_ISIM/EF_ISIM_AUTH_KEY MF/ADF_USIM/EF_IMSI MF/ADF_USIM/EF_USIM_AUTH_KEY MF/DF_GSM/EF_IMSI MF/DF_SYSTEM/EF_SIM_AUTH_KEY"]'
		for app in usim isim; do up --app $app; answers $k $opc; down; done

		# This copy takes the writes, and goes on with other keys.
		hpsimfs import $backup stubborn.json --atr $sja5
		exits 1 hpsimfs program --card stubborn.json --sheet sheet; has out 'KEYS NOT PROVED'; has err 'does not answer with them in MF/ADF_USIM and MF/ADF_ISIM'
		exits 1 hpsimfs program --card stubborn.json --sheet sheet; has err "hold the row's keys, but"`)
}

func TestProgramASysmoUSIM(t *testing.T) {
	t.Parallel()
	need(t, "osmo-auc-gen")
	newLab(t).run(withRow + `hpsimfs new base.json --app usim
		jq '.files += [{path: "3f00/7f20", fcp: "620d8202782183027f208b032f0601"}, {path: "3f00/7fcc", fcp: "620d8202782183027fcc8b032f0601"},
			{path: "3f00/7f20/00ff", fcp: "621182024121830200ff8c03031a1a80020010", data: ("11" * 16)},
			{path: "3f00/7f20/00f7", fcp: "621182024121830200f78c03031a1a80020011", data: ("00" + "22" * 16)},
			{path: "3f00/7fcc/6f00", fcp: "62118202412183026f008c03031a1a80020002", data: "0308"}]' base.json > backup.json
		hpsimfs import backup.json card.json --keys --atr 3b9f96801fc78031a073be21136743200718000001a5
		exits 0 hpsimfs program --card card.json --sheet sheet; has out sysmousim-sjs1; has err 'spn is not written'
		echo 88888888 > adm; up --adm-file adm; answers $k $opc; same "$(hex card/MF/DF_7FCC/EF_6F00)" 0301; down`)
}

func programmable(s *emulator.Settings) {
	s.Programmable = true
	s.Applications = []codec.Kind{codec.HPSIM, codec.USIM}
}

func TestProgramFinishesACardThatWasPulled(t *testing.T) {
	t.Parallel()
	p, card := newLab(t).withPCSC(), newTestCard(programmable)
	p.insert(card)
	pull, release := card.pull, make(chan struct{})
	var keyWrites atomic.Int32
	card.on("00d6000043", func(response []byte) []byte {
		if keyWrites.Add(1) == 1 {
			pull()
			<-release
		}
		return response
	})
	p.run(withRow + `exits 1 hpsimfs program --sheet sheet; has out '^wrote MF/DF_SYSTEM/EF_SIM_AUTH_KEY'; has err 'stopped at MF/ADF_HPSIM/EF_HPSIM_AUTH_KEY.*NOT PROVED'`)
	close(release)
	p.insert(card)
	p.run(`exits 0 hpsimfs program --sheet sheet; same "$(grep ^wrote out)" "wrote MF/ADF_USIM/EF_USIM_AUTH_KEY"`)

	unknown := newTestCard(func(s *emulator.Settings) { programmable(s); s.ATR = []byte{0x3B, 0x00} })
	card.pull()
	p.insert(unknown)
	p.run(`exits 1 hpsimfs program --sheet sheet; has err 'type is not known.*nothing was written'`)
	unknown.wantCount(t, "00d6", 0)
}

func TestProgramATray(t *testing.T) {
	t.Parallel()
	need(t, "osmo-auc-gen", "iconv")
	p := newLab(t).withPCSC()
	p.run(`echo iccid,imsi,ki,opc,adm > rows
		for n in 1 2 3 4 5; do
			hpsimfs new $n.json --programmable --iccid 899900100000000010$n --adm 1111222$n
			echo 899900100000000010$n,00101000000000$n,${K%?}$n,${OPC%?}$n,1111222$(echo $n | tr 4 5) >> rows
		done
		cp 1.json twin.json; iconv -t UTF-16 rows > sheet`)
	watch := p.start("hpsimfs program --sheet sheet --watch --trace trace > lines 2> err")
	var script strings.Builder
	for i, card := range []string{"1", "2", "3", "1", "twin", "4", "4"} {
		fmt.Fprintf(&script, "plug %s.json; await awk 'END { exit NR != %d }' lines; unplug\n", card, i+1)
	}
	p.run(script.String())
	if status := watch.stop(syscall.SIGINT); status != 1 {
		t.Errorf("status %d", status)
	}
	p.run(`same "$(cut -d ' ' -f 1 lines | xargs)" "PASS PASS PASS PASS FAIL FAIL FAIL 5"; has lines 'another card with the same ICCID'
		has lines '^5 cards tried: 3 passed, 2 failed'; same "$(grep seen err)" 'hpsimfs: never seen: line 6, ICCID 8999001000000000105, IMSI 001010000000005'
		 field 4.json '.keys[] | select(.name == "ADM1") | .tries' 2
		for n in 1 2 3; do
			plug $n.json; hpsimfs mount card; field $APP/EF_IMSI.json .imsi 00101000000000$n
			osmo-auc-gen -3 -a milenage -k ${K%?}$n -o ${OPC%?}$n -s 64 > osmo; cat osmo > card/ctl
			has card/ctl "RES=$(sed -n 's/^RES:\t//p' osmo) CK=$(sed -n 's/^CK:\t//p' osmo) "
			hpsimfs unmount card; unplug
		done`)
}

func TestCheckAMountedCard(t *testing.T) {
	t.Parallel()
	newLab(t).run(`hpsimfs new card.json --pin 4711 --app usim --app hpsim; echo 4711 > pin
		printf 'iccid,imsi,ki,opc\n8999001000000000012,001010123456789,%s,%s\n' $K $OPC > sheet
		hpsimfs check --card card.json --pin-file pin --expect sheet --json > direct
		up; exits 1 hpsimfs check card --expect sheet; has out '^NOT CHECKED.*keys'; lacks out ^FAIL
		echo pin 4711 > card/ctl; vectors --sqn 5 --count 2 > card/ctl; cp card/ctl replies
		hpsimfs check card --expect sheet --json > mounted; has mounted 'their keys are not proved'
		same "$(jq 'del(.checks[].note)' mounted)" "$(jq 'del(.checks[].note)' direct)"; cmp card/ctl replies
		sed -i "s/$K/$OP/" sheet; exits 1 hpsimfs check card/ --expect sheet; has out '^FAIL.*keys'
		exits 2 hpsimfs check card --app usim; exits 2 hpsimfs check card --pin-file pin; exits 2 hpsimfs check card --watch
		down; exits 2 hpsimfs check card; has err 'no card is mounted'`)
}
