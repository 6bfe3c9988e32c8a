#!/bin/sh
# Answers the requests of a wpa_supplicant that has external_sim=1. It reads what
# wpa_cli prints, and prints commands for it:
#
#   mkfifo commands
#   wpa_cli < commands | wpa-external-sim.sh DIR > commands
#
# The network's identity is: jq -r .nai DIR/MF/ADF_HPSIM/EF_IMSI.json
set -eu
exec 3<> "$1/ctl"

sed -un 's/.*CTRL-REQ-SIM-\([0-9]*\):UMTS-AUTH:\([0-9a-f]*:[0-9a-f]*\) .*/\1 \2/p' |
	while read -r network challenge; do
		echo "$challenge" >&3 || true # the reply says why
		read -r reply <&3 || reply=RESULT=error
		eval "$reply"
		case $RESULT in
		ok) echo "sim $network UMTS-AUTH:$IK:$CK:$RES" ;; # not the order of ctl
		sync-failure) echo "sim $network UMTS-AUTS:$AUTS" ;;
		*) echo "sim $network UMTS-FAIL" ;;
		esac
	done
