package main

import (
	"testing"
)

// TestRealBackups uses backups of real cards from the test data of Osmocom's pySim, which are not part of this repository.
func TestRealBackups(t *testing.T) {
	t.Parallel()
	l := newLab(t).withRealCards()
	need(t, "perl")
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
		grep ^fcp wanted | while read -r _ path want; do same "$path $(getfattr --only-values -n user.hpsim.fcp card/$path)" "$path $want"; done
		grep ^raw wanted | perl -ane 'open F, "card/$F[1]" or die "$F[1]: $!"; local $/; unpack("H*", <F>) eq $F[2] or die "$F[1] differs"'
		set -x
		[ "$(ls card/MF/ADF_USIM | wc -l)" -gt 50 ]; test -d card/MF/DF_TELECOM/EF_SMS
		echo $RAND1 $AUTN1 > card/ctl; has card/ctl ' KC=eae4be823af9a08b$'
		hpsimfs import $CARDS/usim-export.script twin.json; hpsimfs mount --card twin.json twin; diff -r card/MF twin/MF
		down; rm card.json

		exits 0 hpsimfs import $CARDS/usim-fsdump.json card.json --pin 4711
		has err 'keys of the flags .PIN. and the demo keys .K, OPc, PUK, ADM key.'; lacks err 4711
		up; echo pin 4711 > card/ctl; tar -cf /dev/null card/MF
		field card/status.json .atr "$(jq -r .atr $CARDS/usim-fsdump.json)"
		field card/MF/EF_ICCID.json .iccid "$(jq -r .iccid $CARDS/usim-fsdump.json)"
		field card/MF/ADF_USIM/EF_IMSI.json '[.imsi, .mnc]' '["001010000000102","01"]'
		same "$(hex card/MF/ADF_USIM/EF_ACM/020)" 000000
		down`)
}

func TestImportRefusesWhatIsPastALimit(t *testing.T) {
	t.Parallel()
	newLab(t).withShipped().run(`set +x
		df() { printf '# directory: %s\n# RAW FCP Template: 6208820278218302%s\n' $1 $2; }
		efs() { df MF 3f00; for n in $(seq $1); do printf '# directory: MF/EF.%d\n# RAW FCP Template: 620c820241218302%04x8002%04x\n' $n $n $2; done; }
		refuses() { exits 2 hpsimfs import - card.json; has err "$1"; same "$(ls -A | xargs)" "err out"; }
		yes | refuses 'limit of 32 MiB'
		efs 4096 1 | refuses 'over the limit of 4096 files'
		efs 1 32769 | refuses 'limit of 32 KiB'
		efs 65 32768 | refuses 'limit of 2 MiB'
		efs 64 32768 | refuses 'over the limit of 4 MiB'
		{ name=MF; df MF 3f00; for n in $(seq 9); do name=$name/DF.$n; df $name 5f0$n; done; } | refuses 'limit of 8 levels'
		efs 63 32768 | hpsimfs import - large.json; hpsimfs import large.json again.json`)
}
