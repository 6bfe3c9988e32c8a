#!/bin/sh
# Writes an IMSI and its MNC length. Running it again changes nothing.
# Usage: personalise.sh DIR IMSI MNC-LENGTH, on a card mounted with --adm-file.
set -eu
card=$1 imsi=$2 mnc_length=$3
app=$card/MF/$(jq -r .application "$card/status.json")

put() {
	if ! echo "$2" > "$1"; then
		jq -r .last_error "$card/status.json" >&2
		exit 1
	fi
}

# EF_AD goes first, since it may have no room for the length. So the IMSI is checked before that.
if ! jq -en --arg imsi "$imsi" '$imsi | test("^[0-9]{6,15}\\z")' > /dev/null; then
	echo "an IMSI is 6 to 15 digits" >&2
	exit 1
fi
put "$app/EF_AD.json" "$(jq -cn --argjson mnc_length "$mnc_length" '{$mnc_length}')"
put "$app/EF_IMSI.json" "$(jq -cn --arg imsi "$imsi" '{$imsi}')"
jq -r .nai "$app/EF_IMSI.json"
