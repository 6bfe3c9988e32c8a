#!/bin/sh
# Authenticates as a network whose SQN may have fallen behind the card's.
# Usage: resynchronise.sh DIR SQN KEY-FLAGS..., such as --k K --opc OPC
set -eu
card=$1 sqn=$2
shift 2
exec 3<> "$card/ctl"

challenge() {
	hpsimfs vector "$@" --sqn "$sqn" >&3
	read -r reply <&3
	eval "$reply"
}

challenge "$@"
if [ "$RESULT" = sync-failure ]; then
	revealed=$(hpsimfs vector "$@" --rand "$RAND" --auts "$AUTS")
	eval "$revealed"
	echo "the card is at SQN $SQN_MS"
	sqn=$((SQN_MS + 32)) # the same slot, one step on
	challenge "$@"
fi
echo "$RESULT with SQN $sqn"
[ "$RESULT" = ok ]
