package main

import "testing"

func TestWholeOutputOfOsmoAucGen(t *testing.T) {
	t.Parallel()
	need(t, "osmo-auc-gen")
	newLab(t).run(`osmo() { osmo-auc-gen -3 -a milenage -k $K -o $OPC "$@"; }
		hpsimfs new card.json; up --log log --trace trace
		{ osmo -s 64; osmo -s 96; } | tee printed > card/ctl
		same "$(grep -oP 'ok RAND=\w+ RES=\K\w+' card/ctl)" "$(sed -n 's/^RES:\t//p' printed)"
		osmo -s 64 | tee -a printed | dd bs=7 of=card/ctl status=none
		eval "$(cat card/ctl)"
		osmo -r "$RAND" -A "$AUTS" | tee -a printed > card/ctl
		same "$(cut -d ' ' -f 1 card/ctl)" RESULT=ok
		field card/status.json .last_error null
		if osmo -r "$RAND" -A 00112233445566778899aabbccdd > card/ctl; then fail "a wrong AUTS passed"; fi
		has card/ctl bad-request
		down
		for key in $(sed -n 's/^[CI]K:\t//p' printed); do lacks log $key; lacks trace $key; done`)
}

func TestChallengeFromWireshark(t *testing.T) {
	t.Parallel()
	need(t, "tshark", "text2pcap")
	// The bytes are an Authentication Request (TS 24.301 8.2.7).
	newLab(t).run(`echo 075200${RAND1}10$AUTN1 | sed 's/../ &/g; s/^/0000/' | text2pcap -q -P nas-eps_plain - request.pcap
		hpsimfs new card.json; up
		tshark -r request.pcap -V | sed -n '/Parameter RAND/,$p' > card/ctl
		has card/ctl "^RESULT=ok RAND=$RAND1 RES=a54211d5e3ba50bf "`)
}

func TestRemoteScriptInACodePage(t *testing.T) {
	t.Parallel()
	need(t, "openssl")
	newLab(t).run(`echo 000102030405060708090a0b0c0d0e0f > psk; server=127.0.0.1:$PORT
		hpsimfs new card.json --ota-server $server --ota-psk-file psk --ota-interval 1s; up --bip-allow $server
		before=$(hex card/MF/EF_DIR/001)
		printf 'update MF/EF_DIR/001.json {"label":"\351"}\n' > script
		exits 2 timeout 60 hpsimfs ota --listen $server --psk-file psk --script script --once
		cat out err > said; has said 'code page'
		echo reset > card/ctl
		same "$(hex card/MF/EF_DIR/001)" "$before"`)
}
