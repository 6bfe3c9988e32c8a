# Helpers for the tests' scripts, in plain POSIX shell.

K=465b5ce8b199b49faa5f0a2ee238a6bc
OPC=cd63cb71954a9f4e48a5994e37a02baf
OP=cdc202d5123e20f62b6d676ac72cb318
RAND1=23553cbe9637a89d218ae64dae47bf35
AUTN1=55f328b43577b9b94a9ffac354dfafb3
APP=card/MF/ADF_HPSIM

fail() { echo "FAILED: $*" >&2; exit 1; }
same() { [ "$1" = "$2" ] || fail "got '$1', want '$2'"; }
has() { grep -Eq -- "$2" "$1" || fail "$1 lacks '$2': $(head -c 2000 "$1")"; }
lacks() { ! grep -Eiq -- "$2" "$1" || fail "$1 has '$2'"; }
field() { same "$(jq -rc "$2" "$1")" "$3"; }
hex() { od -An -v -tx1 "$1" | tr -d ' \n'; }
apdus() { jq .apdus card/status.json; }
vectors() { hpsimfs-shipped vector --k $K --opc $OPC "$@"; }
why() { jq -r .last_error card/status.json > why; has why "$1"; }

# exits STATUS COMMAND...: its output is left in out and err.
exits() {
	want=$1; shift
	got=0; "$@" > out 2> err || got=$?
	[ "$got" = "$want" ] || fail "$* gave $got, want $want: $(cat out err)"
}

# refused ERROR FILE FORMAT: cat names the errno, which dash's echo does not.
refused() {
	printf "$3" > data
	if cat data 2> err > "$2"; then fail "$2 took $3"; fi
	has err "$1"
}

await() {
	tries_left=600
	while [ $((tries_left -= 1)) -ge 0 ]; do
		if "$@" > /dev/null 2>&1; then return 0; fi
		sleep 0.1
	done
	fail "this never succeeded: $*"
}
is() { [ "$(jq -rc "$2" "$1")" = "$3" ]; }
state_is() { timeout 60 grep -qx "$1" card/events || fail "not $1: $(cat card/status.json)"; }
# slot_is STATE [INDEX] and its opposite are polled, so they do without jq, which is slow to start.
slot_is() { hpsimfs-shipped readers | grep "^${2-0} .* $1\$"; }
slot_is_not() { hpsimfs-shipped readers | grep "^${2-0} " | grep -v " $1\$"; }

# plug FILE and unplug put a card file into the first virtual reader, and take it out.
plug() {
	await slot_is empty
	hpsimfs serve --card "$1" --vpcd "$VPCD" > /dev/null 2> serve.log &
	SERVE=$!
	sleep 0.4 # pcscd looks at its readers no more often, and each look of ours starts a program
	await slot_is_not empty
}
unplug() { kill "$SERVE"; wait "$SERVE"; }

# up [FLAGS] and down mount and unmount card.json: through pcscd if the test has one.
up() {
	if [ -n "${VPCD-}" ]; then
		plug card.json
		hpsimfs mount "$@" card
	else
		hpsimfs mount --card card.json "$@" card
	fi
}
down() {
	hpsimfs unmount card
	if [ -n "${VPCD-}" ]; then unplug; fi
}
