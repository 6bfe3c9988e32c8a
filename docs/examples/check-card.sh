#!/bin/sh
# Checks a mounted card with nothing but a shell and jq.
# Usage: check-card.sh DIR ICCID IMSI
set -eu
card=$1 iccid=$2 imsi=$3
app=$card/MF/$(jq -r .application "$card/status.json")
failed=0

# expect FILE FIELD VALUE
expect() {
	found=$(jq -r ".$2" "$1") || found=unreadable
	if [ "$found" = "$3" ]; then
		echo "ok   $2"
	else
		echo "FAIL $2: expected $3, found $found"
		failed=1
	fi
}

expect "$card/status.json" state ready
expect "$card/MF/EF_ICCID.json" iccid "$iccid"
expect "$app/EF_IMSI.json" imsi "$imsi"
expect "$app/EF_AD.json" operation_mode normal
exit $failed
