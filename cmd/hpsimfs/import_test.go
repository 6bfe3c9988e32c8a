package main

import (
	"testing"
)

// TestRealBackups uses backups of real cards from the test data of Osmocom's pySim, which are not part of this repository.
func TestRealBackups(t *testing.T) {
	t.Parallel()
	l := newLab(t).withRealCards()
	l.run(`exits 2 hpsimfs import $CARDS/gsm-only-export.script card.json; has err GSM-only

		exits 0 hpsimfs import $CARDS/usim-export.script card.json; has err 'skipped MF/ADF.ISD'
		up; set +x
		# Every FCP and content in the backup is on the card, at its identifiers.
		awk '/^# directory/ { path = $4; gsub(/[()]/, "", path); n = split(path, id, "/"); path = "MF"
				for (i = 2; i <= n; i++) path = path "/" (length(id[i]) > 4 ? "ADF_USIM" : (id[i] ~ /^[57]/ ? "DF_" : "EF_") id[i]) }
			/^# RAW FCP Template: 62/ { print "fcp", path, $5 }
			/^update_binary/ { print "raw", path, $2 }
			/^update_record/ { printf "raw %s/%03d %s\n", path, $2, $3 }' $CARDS/usim-export.script > wanted
		same "$(wc -l < wanted)" 819
		while read -r kind path want; do
			if [ $kind = fcp ]; then got=$(getfattr --only-values -n user.hpsim.fcp card/$path); else got=$(hex card/$path); fi
			[ "$got" = "$want" ] || fail "$path is $got"
		done < wanted
		set -x
		[ "$(ls card/MF/ADF_USIM | wc -l)" -gt 50 ]; test -d card/MF/DF_TELECOM/EF_SMS
		echo $RAND1 $AUTN1 > card/ctl; has card/ctl ' KC=eae4be823af9a08b$'
		hpsimfs import $CARDS/usim-export.script twin.json; hpsimfs mount --card twin.json twin; diff -r card/MF twin/MF
		down; rm card.json

		hpsimfs import $CARDS/usim-fsdump.json card.json --pin 4711
		up; echo pin 4711 > card/ctl; tar -cf /dev/null card/MF
		field card/status.json .atr "$(jq -r .atr $CARDS/usim-fsdump.json)"
		field card/MF/EF_ICCID.json .iccid "$(jq -r .iccid $CARDS/usim-fsdump.json)"
		field card/MF/ADF_USIM/EF_IMSI.json '[.imsi, .mnc]' '["001010000000102","01"]'
		same "$(hex card/MF/ADF_USIM/EF_ACM/020)" 000000
		down`)
}
