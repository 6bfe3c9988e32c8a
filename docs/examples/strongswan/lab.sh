#!/usr/bin/env bash
# Brings up a base station's IPsec tunnel with an HPSIM, and sends data through it. Run it as root.
# All of it lives in namespaces of its own, and ends with the script, however that ends.
set -eEuo pipefail

usage() {
	cat <<-END
		usage: lab.sh [--logs] [CASE]

		  (none)                 an emulated card, which the network knows
		  resync                 the card is ahead of the network, which must follow its AUTS
		  wrong-key              the network holds another K
		  pulled                 the card is taken out of a virtual reader
		  reader SHEET [FLAGS]   the card in your reader; SHEET has its keys, and FLAGS go to mount

		--logs prints every daemon's log at the end.
		Exit status: 0 data crossed the tunnel; 1 there was no tunnel; 2 the lab could not be set up.
	END
}

here=$(dirname "$(readlink -f "$0")")
plugins=/usr/lib/ipsec/plugins
vpcd=/usr/lib/pcsc/drivers/serial/libifdvpcd.so
lab=$plugins/lab # see make_room
card=$lab/card
core=198.51.100.1
PATH=$PATH:/usr/sbin:/sbin

step() { echo "== $*"; }
indent() { sed 's/^/   /'; }

give_up() {
	echo "lab.sh: $*" >&2
	exit 2
}

# await WHAT COMMAND... waits a minute at most.
await() {
	for _ in $(seq 600); do
		if "${@:2}" > /dev/null 2>&1; then return; fi
		sleep 0.1
	done
	show_logs=true
	give_up "$1 did not happen"
}

check_machine() {
	local missing=() need
	local needs=(/usr/lib/ipsec/charon:strongswan-charon swanctl:strongswan-swanctl pki:strongswan-pki
		"$plugins/libstrongswan-eap-aka.so:libcharon-extra-plugins" "$plugins/libstrongswan-openssl.so:libstrongswan-standard-plugins"
		hostapd:hostapd ip:iproute2 ping:iputils-ping jq:jq make:make cc:gcc /usr/include/stdio.h:libc6-dev)
	if [ "$case" = pulled ]; then needs+=(pcscd:pcscd "$vpcd:vsmartcard-vpcd"); fi
	for need in "${needs[@]}"; do
		[[ $need = /* && -e ${need%:*} ]] || command -v "${need%:*}" > /dev/null || missing+=("${need#*:}")
	done
	[ "$(id -u)" = 0 ] || give_up "run it as root, since it makes namespaces"
	[ ${#missing[@]} = 0 ] || give_up "first: apt install --no-install-recommends ${missing[*]}"
	[ -c /dev/net/tun ] && [ -c /dev/fuse ] || give_up "it needs /dev/net/tun and /dev/fuse"
}

# charon looks for plugins in one directory only, so the lab lays a copy over it, in memory that only this script sees.
# The lab works there too, since a mount anywhere else could hide a file of yours.
make_room() {
	(cd $plugins && mount -n -t tmpfs -o mode=700 none $plugins && cp -r . $plugins)
	mkdir -m 700 $lab
	export TMPDIR=$lab
}

# Parts of the lab have a /tmp or /run of their own, so they need copies. These also keep AppArmor's profiles out of the lab.
gather_files() {
	mkdir $lab/bin
	cp "$here"/{Makefile,hpsim.c,gateway.conf,station.conf} $lab
	cp /usr/lib/ipsec/charon "$(command -v swanctl)" $lab/bin
	if command -v hpsimfs > /dev/null; then
		cp "$(command -v hpsimfs)" $lab/bin
	elif [ -e "$here/../../../go.mod" ] && command -v go > /dev/null; then
		step "Building hpsimfs"
		GOPROXY=off go build -C "$here/../../.." -buildvcs=false -o $lab/bin ./cmd/hpsimfs ||
			give_up "root cannot build hpsimfs offline; first: go install ./cmd/hpsimfs, and put it in root's PATH"
	else
		give_up "neither hpsimfs nor go is in root's PATH; install the package, or try: sudo env PATH=\"\$PATH\" $0"
	fi
	PATH=$lab/bin:$PATH
}

build_plugin() {
	step "Building the plugin"
	make --silent -C $lab
	cp --remove-destination $lab/libstrongswan-hpsim.so $plugins
}

make_certificates() {
	step "Making certificates for the operator's CA, the gateway and the base station"
	printf '%s {\n\tload = random openssl pem pkcs1 pkcs8 x509\n}\n' pki swanctl > $lab/tools.conf
	export STRONGSWAN_CONF=$lab/tools.conf
	pki --gen --type ecdsa > $lab/ca.key
	pki --self --ca --in $lab/ca.key --dn 'CN=Lab CA' --outform pem > $lab/ca.pem
	for side in gateway station; do
		mkdir -p $lab/$side/{x509,x509ca,private}
		cp $lab/ca.pem $lab/$side/x509ca
		pki --gen --type ecdsa > $lab/$side/private/$side.key
		pki --issue --cakey $lab/ca.key --cacert $lab/ca.pem --type priv --in $lab/$side/private/$side.key \
			--dn CN=$side.example.org --san $side.example.org --outform pem > $lab/$side/x509/$side.pem
	done
} 2> $lab/pki.log

# This script's namespace is the base station's. A sleeping process holds the operator's.
make_networks() {
	step "Joining two networks: the base station is 192.0.2.2, the gateway 192.0.2.1, and behind it is $core"
	unshare --net --mount sh -c "mount -n -t tmpfs none /tmp && mount -n -t tmpfs none /run && touch $lab/ready && exec sleep infinity" &
	operator=$!
	await "the start of the operator's network" test -e $lab/ready
	ip link add name wan type veth peer name wan netns $operator
	printf '%s\n' 'link set lo up' 'address add 192.0.2.2/24 dev wan' 'link set wan up' | ip -batch -
	printf '%s\n' 'link set lo up' 'address add 192.0.2.1/24 dev wan' 'link set wan up' "address add $core/32 dev lo" |
		at_operator ip -batch -
}

at_operator() { nsenter --target "$operator" --net --mount "$@"; }

# The empty /sys and /dev/bus keep this pcscd from your real readers.
insert_into_virtual_reader() {
	mount -n -t tmpfs none /run
	mkdir $lab/readers
	printf '%s\n' 'FRIENDLYNAME "Virtual PCD"' 'DEVICENAME /dev/null:0x8C7B' "LIBPATH $vpcd" 'CHANNELID 0x8C7B' > $lab/readers/vpcd
	unset PCSCLITE_CSOCK_NAME
	unshare --mount sh -c "mount -n -t tmpfs none /sys && { [ ! -d /dev/bus ] || mount -n -t tmpfs none /dev/bus; } &&
		exec pcscd --foreground --config $lab/readers" &> $lab/pcscd.log &
	await "the start of pcscd" hpsimfs readers
	hpsimfs serve --card $lab/card.json &> $lab/serve.log &
	served=$!
	await "the insertion of the card" sh -c 'hpsimfs readers | grep present$'
}

# mount_card also sets auc_flags, which say where the network's keys are.
mount_card() {
	if [ "$case" = reader ]; then
		step "Mounting the card in your reader"
		cp -- "$1" $lab/sheet
		auc_flags=(--sheet "$lab/sheet")
		hpsimfs mount "${@:2}" $card
		return
	fi
	hpsimfs new $lab/card.json > /dev/null
	cp $lab/card.json $lab/network.json
	auc_flags=(--card "$lab/network.json")
	if [ "$case" = pulled ]; then
		step "Mounting an emulated card through pcscd"
		insert_into_virtual_reader
		hpsimfs mount $card
	else
		step "Mounting an emulated card"
		hpsimfs mount --card $lab/card.json $card
	fi
}

read_identity() {
	local application
	application=$(jq -r .application $card/status.json)
	nai=$(jq -er .nai "$card/MF/$application/EF_IMSI.json") || give_up "the card's identity cannot be read; is a --pin-file needed?"
	echo "Its host's identity is $nai" | indent
}

cause_trouble() {
	case $case in
	resync)
		step "Using the card elsewhere, so that it is ahead of the network"
		hpsimfs vector --card $lab/card.json --sqn 6400 > $card/ctl
		;;
	wrong-key)
		step "Giving the network a wrong K"
		rm $lab/network.json
		hpsimfs new $lab/network.json --k 000102030405060708090a0b0c0d0e0f > /dev/null
		;;
	pulled)
		step "Pulling the card"
		kill "$served"
		await "the removal of the card" jq -e '.state == "no-card"' $card/status.json
		;;
	esac
}

start_aaa() {
	step "Starting the authentication centre, hpsimfs auc, and hostapd as the AAA server"
	at_operator hpsimfs auc "${auc_flags[@]}" --socket $lab/auc.sock 2> $lab/auc.log &
	await "the start of hpsimfs auc" test -s $lab/auc.log
	[ -S $lab/auc.sock ] || give_up "$(cat $lab/auc.log)"
	echo '127.0.0.1 lab' > $lab/radius_clients
	echo '"0"* AKA' > $lab/eap_users # a permanent identity for EAP-AKA starts with 0 (RFC 4187 4.1.1.6)
	printf '%s\n' driver=none eap_server=1 eap_user_file=$lab/eap_users eap_sim_db=unix:$lab/auc.sock eap_sim_db_timeout=10 \
		radius_server_clients=$lab/radius_clients > $lab/hostapd.conf
	at_operator hostapd $lab/hostapd.conf &> $lab/hostapd.log &
	await "the start of hostapd" grep AP-ENABLED $lab/hostapd.log
}

# start_charon SIDE PLUGINS COMMAND... runs charon after COMMAND, which gives it a /run of its own.
# kernel-libipsec does ESP in user space, so the lab needs none in the kernel.
start_charon() {
	cat > "$lab/$1/strongswan.conf" <<-END
		charon {
			load = random nonce openssl sha1 fips-prf hmac kdf pem pkcs1 pkcs8 x509 pubkey kernel-libipsec kernel-netlink socket-default vici $2
			filelog {
				stderr {
					default = 1
				}
			}
			plugins {
				vici {
					socket = unix://$lab/$1/vici
				}
				eap-radius {
					server = 127.0.0.1
					secret = lab
				}
			}
		}
	END
	"${@:3}" env STRONGSWAN_CONF="$lab/$1/strongswan.conf" charon &> "$lab/$1.log" &
	await "the start of the $1's charon" grep 'spawning .* worker threads' "$lab/$1.log"
	control "$1" --load-all --file "$lab/$1/swanctl.conf" &>> $lab/swanctl.log
}

control() { SWANCTL_DIR=$lab/$1 swanctl "${@:2}" --uri "unix://$lab/$1/vici"; }

start_both_ends() {
	step "Starting the security gateway's charon"
	cp $lab/gateway.conf $lab/gateway/swanctl.conf
	start_charon gateway eap-radius at_operator
	step "Starting the base station's charon, with the plugin"
	sed "s/id = 0.*@.*/id = $nai/" $lab/station.conf > $lab/station/swanctl.conf
	start_charon station 'eap-identity eap-aka hpsim!' \
		env HPSIM_CTL=$card/ctl unshare --mount sh -c 'mount -n -t tmpfs none /run && exec "$@"' -
}

open_tunnel() {
	step "Opening the tunnel: first the base station's certificate, then EAP-AKA with the card"
	control station --initiate --child core --timeout 60 &>> $lab/swanctl.log && opened=true || opened=false
	{
		sed -n '2,$s/^hpsimfs:/auc:/p' $lab/auc.log
		sed -n 's/.*\] hpsim:/plugin:/p' $lab/station.log
		sed -nE 's/.*\] (authentication of [^ ]* with .* successful|RADIUS authentication of .* failed)/gateway: \1/p' $lab/gateway.log
	} | indent
	if ! $opened; then
		step "There is no tunnel: the base station was not let in"
		exit 1
	fi
}

send_data() {
	step "Sending three pings to $core, which only the tunnel reaches"
	# One at a time: on a busy machine, a single ping would send more than three, or give up on the last.
	for _ in 1 2 3; do
		ping -n -c 1 -W 20 $core | grep 'bytes from' | indent || {
			step "The tunnel is up, but no data crossed it"
			exit 1
		}
	done
	control gateway --list-sas 2>> $lab/swanctl.log | sed -nE 's/^ *(in|out) +[0-9a-f]+, +(.* packets).*/gateway: ESP \1, \2/p' | tr -s ' ' | indent
	step "The tunnel works"
}

# The kernel ends the daemons and drops the mounts when this, the first process of its namespace, ends.
clean_up() {
	if $show_logs && [ -e $lab/pki.log ]; then tail -n +1 $lab/*.log; fi
	if [ -e $card/ctl ]; then hpsimfs unmount $card; fi
}

main() {
	local arguments=("$@")
	show_logs=false
	if [ "${1-}" = --logs ]; then
		show_logs=true
		shift
	fi
	case=${1-}
	case $case:$# in
	-h:* | --help:*) usage; exit ;;
	reader:1) usage >&2; exit 2 ;;
	:0 | resync:1 | wrong-key:1 | pulled:1 | reader:*) ;;
	*) usage >&2; exit 2 ;;
	esac

	if [ "${HPSIM_LAB-}" != inside ]; then
		check_machine
		unshare --net --mount --pid --fork --mount-proc true || give_up "it cannot make namespaces here"
		# In the background, so that a signal ends this shell at once, and with it the lab.
		HPSIM_LAB=inside setpriv --pdeathsig KILL unshare --net --mount --pid --kill-child --mount-proc bash "$0" "${arguments[@]}" <&0 &
		wait $!
		exit
	fi

	trap clean_up EXIT
	trap 'give_up "line $LINENO failed; --logs may say why"' ERR
	make_room
	gather_files
	build_plugin
	make_certificates
	make_networks
	mount_card "${@:2}"
	read_identity
	cause_trouble
	start_aaa
	start_both_ends
	open_tunnel
	send_data
}

main "$@"
