#!/bin/bash
# Tries hpsimfs on a card, and prints a report that is safe to paste into a bug report: it has no identity and no content.
# It sends no secret, changes nothing, and uses up no sequence number. It needs jq, and a few minutes for a large card.
# Usage: try-card.sh [--reader NAME | --modem DEVICE | --card FILE | --emulator] [--app APPLICATION]
# The status is 0 if all went well, 1 after a fault, 2 for bad usage, and 3 if there is no card to try.
set -euo pipefail
export LC_ALL=C

give_up() {
	echo "try-card.sh: $*" >&2
	exit 2
}

# Only the flags that choose a card are passed on, so that none can give a secret.
choice=()
while [ $# -gt 0 ]; do
	case $1,$# in
	--emulator,* | --reader=* | --modem=* | --card=* | --app=*) choice+=("$1") ;;
	*,1) give_up "$(grep -m 1 -o 'Usage: .*' "$0")" ;;
	--reader,* | --modem,* | --card,* | --app,*) choice+=("$1" "$2") && shift ;;
	*) give_up "$(grep -m 1 -o 'Usage: .*' "$0")" ;;
	esac
	shift
done
for program in hpsimfs jq; do
	command -v $program > /dev/null || give_up "$program is not in the PATH"
done

# The exports and traces hold the card's contents, so only this user may see them, and none is kept.
work=$(mktemp -d)
trap 'hpsimfs unmount "$work/card" 2> /dev/null || true; rm -rf --one-file-system "$work"' EXIT
touch "$work/faults"

say() { printf '%-16s%s\n' "$1" "$2"; }

# pcscd puts a reader's serial number in brackets, and udev puts a modem's into the name of a link.
without_serials() { sed -E 's/ \([^()]*\)( [0-9A-F]{2} [0-9A-F]{2})/\1/g; s|(/by-id/)[^ ]*|\1...|g'; }

# masked also hides whatever is long enough to be an identity, a key or a part of a file.
masked() { without_serials | sed -E "s/hpsimfs: //; s|$work/||g; s/[0-9A-Fa-f]{9,}/.../g"; }

fault() { echo "$*" | masked >> "$work/faults"; }

# timed NAME COMMAND... sets status and ms, and keeps the messages in NAME.err.
timed() {
	local start=${EPOCHREALTIME/./}
	status=0
	"${@:2}" 2> "$work/$1.err" || status=$?
	ms=$(((${EPOCHREALTIME/./} - start) / 1000))
}

# count PATTERN FILE
count() { grep -c -- "$1" "$work/$2" || true; }

# A lost command is a fault even if hpsimfs got over it.
note_lost_commands() {
	local lost
	lost=$(count ' < .*# no answer' "$1.trace")
	[ "$lost" = 0 ] || fault "$1: commands that got no answer: $lost"
}

try_mount() {
	timed mount hpsimfs mount "${choice[@]}" --read-only --trace "$work/mount.trace" "$work/card"
	if [ $status != 0 ]; then
		# The list shows the ATR even of a card that cannot be used.
		if [[ ! "${choice[*]}" =~ --(modem|card|emulator) ]]; then hpsimfs readers 2> /dev/null | without_serials || true; fi
		say Fault "mount: $(masked < "$work/mount.err")"
		exit $status
	fi
	cp "$work/card/status.json" "$work/status"
	state=$(jq -r .state "$work/status")
	say Reader "$(jq -r '.reader // .backend' "$work/status" | masked)"
	say ATR "$(jq -r '.atr // "none"' "$work/status")"
	say Application "$(jq -r '.application // "none"' "$work/status" | masked)"
	say Mount "$state, after $(jq .apdus "$work/status") APDUs in $ms ms"
	case $state in
	ready) try_challenge ;;
	pin-*) say "Wrong MAC" "not sent, since the card needs its PIN" ;;
	*) fault "mount: $(jq -r .last_error "$work/status")" ;;
	esac
	hpsimfs unmount "$work/card" 2> "$work/unmount.err" || fault "unmount: $(cat "$work/unmount.err")"
	note_lost_commands mount
}

# A card checks the MAC before the sequence number (TS 33.102 6.3.3), and a random one is wrong.
try_challenge() {
	local RESULT=none MESSAGE='' challenge
	challenge=$(od -An -v -N 32 -tx1 /dev/urandom | tr -d ' \n')
	timed challenge send "$challenge"
	eval "$(cat "$work/card/ctl")"
	say "Wrong MAC" "$RESULT in $ms ms"
	[ "$RESULT" = mac-failure ] || fault "challenge: the result is $RESULT, and should be mac-failure${MESSAGE:+: $MESSAGE}"
}

send() { echo "$1" > "$work/card/ctl"; }

# try_export TITLE NAME [FLAG]
try_export() {
	local name=$2 line
	# Without --verbose, ten locked files would hide every fault after them.
	timed "$name" hpsimfs export --verbose "${choice[@]}" "${@:3}" --trace "$work/$name.trace" "$work/$name.script"
	if [ ! -e "$work/$name.script" ]; then
		say "$1" "failed after $ms ms"
		fault "$name: $(tail -n 1 "$work/$name.err")"
		return
	fi
	local locked='was not read: .*needs'
	say "$1" "$(count '^# file:' "$name.script") files, $(count "$locked" "$name.err") of them locked;\
 $(count ' > ' "$name.trace") APDUs, $(count ' > .*# SEARCH' "$name.trace") of them searches; $ms ms"
	while read -r line; do
		fault "$name: $line"
	done < <(grep -E 'was not read:|were not listed:|is not in the backup:' "$work/$name.err" | grep -v -e "$locked" -e ': not read, because')
	note_lost_commands "$name"
}

# by_file puts before each line of an export the name of its file.
by_file() { awk '/^# directory:/ { file = $3 } file != "" { print file, $0 }' "$work/$1.script" | sort; }

compare_exports() {
	[ -e "$work/export.script" ] && [ -e "$work/no-search.script" ] || return 0
	if cmp -s "$work/export.script" "$work/no-search.script"; then
		say "The two exports" "are the same"
		return
	fi
	# A search can spoil what a file holds, but cannot make a file come or go.
	if [ "$(count '^# file:' export.script)" = "$(count '^# file:' no-search.script)" ]; then
		say "The two exports" "DIFFER; give --no-search to every command on this card"
	else
		say "The two exports" "DIFFER in their files, so the card's answers vary; clean its contacts, and try again"
	fi
	local files file
	files=$(comm -3 <(by_file export) <(by_file no-search) | awk '{ print $1 }' | sort -u)
	[ -n "$files" ] || fault "the exports differ in the ATR, or in the order of their files"
	for file in $files; do
		fault "the exports differ in $file"
	done
}

say Version "$(hpsimfs --version)"
try_mount
try_export Export export
try_export "Without search" no-search --no-search
compare_exports

faults=$(wc -l < "$work/faults")
say Faults "$faults"
head -n 20 "$work/faults"
[ "$faults" = 0 ]
