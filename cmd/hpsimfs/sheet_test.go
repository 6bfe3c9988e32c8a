package main

import "testing"

func TestSampleSheets(t *testing.T) {
	t.Parallel()
	newLab(t).run(`for sheet in "$REPO"/cmd/hpsimfs/testdata/sheets/*; do
			check="hpsimfs check --emulator --expect"
			case ${sheet##*/} in
			good-*) exits 0 $check "$sheet"; has out 'PASS +sheet +IMSI'; has out 'keys: proved' ;;
			wrong-*) exits 1 $check "$sheet"; has out ^FAIL ;;
			unchecked-*) exits 1 $check "$sheet"; has out '^NOT CHECKED'; lacks out ^FAIL ;;
			*) exits 2 $check "$sheet" ;;
			esac
			has out 'columns compared: .*; ignored: '
			cat out err > all; lacks all "$K|$OPC"
		done`)
}

func TestSubscribersReachOsmoHLR(t *testing.T) {
	t.Parallel()
	needIsolation(t) // osmo-hlr's ports are fixed
	need(t, "osmo-hlr")
	l := newLab(t)
	l.run(`printf '%s\n' 'line vty' ' bind 127.0.0.1' ctrl ' bind 127.0.0.1' hlr ' gsup' '  bind ip 127.0.0.1' > hlr.cfg
		printf '%s\n' auth,imsi,ki,op,msisdn mil,001010123456789,$K,$OP,+4917012345 xor,262010123456789,$OPC,, > sheet.csv`)
	l.start("osmo-hlr -c hlr.cfg -l hlr.db 2> hlr.log")
	l.run(`vty=/dev/tcp/127.0.0.1/4258
		await bash -c ": <> $vty"
		exec 3<> $vty
		cat <&3 > received &
		{ echo enable; hpsimfs sheet sheet.csv --to osmo-hlr; printf 'subscriber imsi %s show\n' 001010123456789 262010123456789; } >&3
		await grep -a " K=$OPC" received; echo exit >&3; wait $! # at exit, it drops what it has not sent yet
		tr -d '\r\0' < received > replies
		lacks replies 'unknown|error|fail'
		has replies '3G auth: MILENAGE'; has replies " K=$K"; has replies " OPC=$OPC"; has replies 'MSISDN: 4917012345$'
		has replies '3G auth: XOR'; has replies " K=$OPC"`)
}

func TestCheckSharesACard(t *testing.T) {
	p, _ := mounted(t, nil, "--shared")
	p.run(`exits 3 hpsimfs check; has err --shared
		exits 0 hpsimfs check --shared card
		exits 0 hpsimfs check --shared --expect "$REPO/cmd/hpsimfs/testdata/sheets/good-no-iccid.csv"
		field $APP/EF_IMSI.json .imsi 001010123456789`)
}
