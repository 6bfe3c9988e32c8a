package main

import (
	"fmt"
	"net"
	"net/netip"
	"os"
	"strings"
	"testing"
	"time"

	"hpsimfs/cardio"
	"hpsimfs/cmd/hpsimfs/internal/cli"
	"hpsimfs/codec/apdu"
	"hpsimfs/codec/cat"
	"hpsimfs/codec/tlv"
)

func TestOpenSCReadsTheIMSI(t *testing.T) {
	t.Parallel()
	need(t, "opensc-tool")
	newLab(t).withPCSC().run(`hpsimfs new card.json; plug card.json
		opensc-tool -r 0 -s 00a4040407a000000087100a00 -s 00a4000c026f07 -s 00b0000009 > out
		has out '^08 09 10 10 10 32 54 76 98'; unplug`)
}

// startRADIUS runs hostapd as an EAP-AKA server, with osmo-auc-gen as its source of vectors.
func (l *lab) startRADIUS() {
	need(l, "hostapd", "eapol_test", "osmo-auc-gen")
	gateway := must(net.ListenPacket("unixgram", l.path("auc")))
	l.Cleanup(func() { _ = gateway.Close() })
	go func() {
		request := make([]byte, 200)
		for sqn := 32; ; sqn += 32 {
			n, hostapd, err := gateway.ReadFrom(request)
			if err != nil {
				return
			}
			vector, _ := l.command(l.Context(), fmt.Sprintf(`osmo-auc-gen -3 -a milenage -k $K -o $OPC -s %d |
				awk '{ v[$1] = $2 } END { printf "%%s %%s %%s %%s %%s", v["RAND:"], v["AUTN:"], v["IK:"], v["CK:"], v["RES:"] }'`, sqn)).Output()
			_, _ = gateway.WriteTo(fmt.Appendf(nil, "AKA-RESP-AUTH %s %s", strings.Fields(string(request[:n]))[1], vector), hostapd) // EAP fails if this does
		}
	}()
	l.run(`echo '127.0.0.1 secret' > clients; echo '"0"* AKA' > users
		printf '%s\n' driver=none eap_server=1 eap_user_file=users eap_sim_db=unix:$PWD/auc radius_server_clients=clients \
			radius_server_auth_port=$PORT eap_sim_db_timeout=60 > hostapd.conf`)
	l.start("hostapd hostapd.conf > hostapd.log")
	l.run("await grep AP-ENABLED hostapd.log")
}

func TestEAPAKAWithTheServedCard(t *testing.T) {
	t.Parallel()
	p := newLab(t).withPCSC()
	p.startRADIUS()
	p.run(`hpsimfs new card.json --pin 4711; plug card.json
		printf '%s\n' 'network={' key_mgmt=WPA-EAP eap=AKA 'pcsc=""' 'pin="4711"' '}' > peer.conf
		exits 0 eapol_test -c peer.conf -p $PORT -s secret -t 60; has out '^MPPE keys OK: 1'; has out ^SUCCESS; unplug`)
}

const psk = "000102030405060708090a0b0c0d0e0f"

func TestTheCardAgainstOpenSSLServer(t *testing.T) {
	t.Parallel()
	need(t, "openssl")
	newLab(t).run(`echo lab:` + psk + ` > psk; mkfifo replies; exec 3<> replies
		openssl s_server -accept 127.0.0.1:$PORT -nocert -psk ` + psk + ` -psk_identity lab -tls1_2 -cipher PSK-AES128-CBC-SHA256 < replies > out 2>&1 &
		trap "kill $!" EXIT; await grep ACCEPT out
		hpsimfs new card.json --ota-server 127.0.0.1:$PORT --ota-psk-file psk --ota-interval 1s
		up --bip-allow 127.0.0.1:$PORT
		polls() { [ "$(grep -ac '^POST /admin' out)" = $1 ]; }
		head='HTTP/1.1 200 OK\r\nContent-Type: application/vnd.etsi.scp.command-data;version=1.0\r\n'
		update='\x22\x07\x00\xd6\x85\x00\x02de'
		await polls 1; has out 'CIPHER is PSK-AES128-CBC-SHA256'; await grep -a 'X-Admin-From: 8999001000000000012' out

		# An HTTP error, and then a connection that is cut inside the script, change nothing.
		env printf "${head/200 OK/500 Oops}Content-Length: 11\r\n\r\n\xaa\x09$update" >&3
		await polls 2
		env printf "${head}Content-Length: 22\r\n\r\n\xaa\x09$update" >&3; sleep 0.5; echo q >&3
		await polls 3; field card/MF/EF_PL.json .languages '["en"]'

		env printf "${head}X-Admin-Next-URI: /next\r\nContent-Length: 11\r\n\r\n\xaa\x09$update" >&3
		await grep -aP '\xab\x07\x80\x01\x01\x23\x02\x90\x00' out; has out '^POST /next'

		# A targeted script starts in its ADF, where SFI 03 is EF_AD.
		targeted() { env printf "${head}X-Admin-Next-URI: /next\r\nX-Admin-Targeted-Application: $1\r\nContent-Length: 9\r\n\r\n\xaa\x07\x22\x05\x00\xb0\x83\x00\x00" >&3; }
		targeted //aid/A000000087/100AFFFFFFFF8900000001; await grep -aP '\xab\x0b\x80\x01\x01\x23\x06\x00\x00\x00\x02\x90\x00' out
		targeted //aid/A000000087/1004; await grep -a '^X-Admin-Script-Status: unknown-application' out
		env printf 'HTTP/1.1 204 No Content\r\n\r\n' >&3
		await is card/MF/EF_PL.json .languages '["de"]'

		# A server that says nothing stalls no one.
		await polls 4; vectors --sqn 32 --count 50 > card/ctl; field card/toolkit.json '.channels[0].up' true; down`)
}

func TestTheServerAgainstOpenSSLClient(t *testing.T) {
	t.Parallel()
	need(t, "openssl")
	newLab(t).run(`echo ` + psk + ` > psk; echo apdu 00a4000c023f00 > script
		hpsimfs ota --listen :$PORT --psk-file psk --script script --target mf=d276000005b00120 --once > report 2> log &
		await grep "listening on 127.0.0.1:$PORT" log
		post='POST /admin HTTP/1.1\r\nHost: h\r\nX-Admin-Protocol: globalplatform-remote-admin/1.0\r\nX-Admin-From: card\xc2\x9b7\r\n'
		env printf "$post\r\n${post}Content-Length: 8\r\n\r\n\xaf\x80\x23\x02\x90\0\0\0" |
			openssl s_client -connect 127.0.0.1:$PORT -psk ` + psk + ` -psk_identity any -tls1_2 -cipher PSK-AES128-CBC-SHA256@SECLEVEL=0 -sigalgs RSA+SHA1 -maxfraglen 512 -quiet > out
		wait $!
		grep -aqP '\xae\x80\x22\x07\x00\xa4\x00\x0c\x02\x3f\x00\x00\x00HTTP/1.1 204' out
		has out '^X-Admin-Targeted-Application: //aid/D276000005/B00120'
		has report '^card...7: apdu 00a4000c: 9000'; lacks report $'\x9b'`)
}

func TestWiresharkReadsWhatWeMeant(t *testing.T) {
	t.Parallel()
	need(t, "tshark")
	l := newLab(t)
	l.run(`echo ` + psk + ` > psk; echo 4711 > pin; echo 'update MF/EF_PL.json {"languages":["de"]}' > script
		echo '{"addresses": ["192.0.2.7"], "position": {"latitude": 45, "longitude": 90}}' > location
		hpsimfs new card.json --pin 4711 --ota-server 127.0.0.1:$PORT --ota-psk-file psk --ota-interval 1s --location-interval 1h
		up --pin-file pin --bip-allow 127.0.0.1:$PORT --location location --trace trace.pcap
		timeout 60 hpsimfs ota --listen :$PORT --psk-file psk --script script --once
		await is card/MF/EF_PL.json .languages '["de"]'
		await is card/toolkit.json 'any(.commands[]; .result == "remote device unreachable")' true
		echo $RAND1 $AUTN1 > card/ctl; down
		hex trace.pcap > bytes; lacks bytes '34373131|b40ba9a3|f769bcd7'`)
	l.wantDecoded("trace.pcap",
		"File ID: EF.IMSI (0x6f07)", "Instruction: VERIFY CHV", "AUTHENTICATE (0x88)",
		"Number of Channels: 7", "TCP client mode remote connection: Supported", "Geographical Location Request: Supported",
		"(H(e)NB IP address): Supported", "Command Qualifier: H(e)NB IP address", "Command Qualifier: H(e)NB surrounding macrocells",
		"Command Type: 3GPP GEOGRAPHICAL LOCATION REQUEST", "Geographical Location Reporting (0xdd)",
		"Hours: 1 ", "Seconds: 30 ", "Timer Expiration (0xd7)", "Event: Data available", "Event: Channel status",
		"Buffer Size: 1500", "TCP, UICC in client mode, remote connection", "IPv4 address: 127.0.0.1", "Remote device is not reachable",
		"Send data immediately", "Destination Device ID: Channel ID 1", "Command Type: RECEIVE DATA", "Command Type: CLOSE CHANNEL",
		"Command Qualifier: File Change Notification", "File list: 013f002f05", "Result: Command performed successfully")
}

// TestWiresharkReadsTheRest covers the messages that the emulator never has cause for.
func TestWiresharkReadsTheRest(t *testing.T) {
	t.Parallel()
	need(t, "tshark")
	l := newLab(t)
	capture := must(os.Create(l.path("rest.pcap")))
	record := cli.PCAPTracer(capture)
	cells := must(cat.Macrocells([]cat.Cell{{Technology: "gsm", MCC: "262", MNC: "01", Area: new(0x1234), ID: new(0x5678)}}))
	for kind, response := range map[cat.Type]cat.Response{
		cat.PollInterval:         {Objects: cat.Objects{cat.Seconds(25 * time.Second)}},
		cat.PollingOff:           {Result: cat.BeyondTerminal},
		cat.Refresh:              {Result: cat.NotActive},
		cat.SetUpEventList:       {Result: cat.UnknownType},
		cat.GeographicalLocation: {Result: cat.NoService},
		cat.MoreTime:             {Result: cat.NotUnderstood},
		cat.TimerManagement:      {Result: cat.WrongTimerState},
		cat.GetChannelStatus:     {Objects: cat.Objects{cat.ChannelStatus{Channel: 2, Dropped: true}.Object()}},
		cat.OpenChannel:          {Result: cat.SecurityError, Objects: cat.Destination(netip.MustParseAddrPort("[2001:db8::1]:443"))},
		// Wireshark does not open the list around a cell, so its objects go alone.
		cat.ProvideLocalInfo: {Objects: cat.Objects(must(tlv.ParseComprehension(cells.Value)))},
	} {
		command := apdu.New(apdu.TerminalResponse, 0, 0, cat.Command{Number: 1, Type: kind}.Respond(response), 0)
		record(cardio.Exchange{Command: cardio.Masked{Bytes: command.TPDU()}, Response: cardio.Masked{Bytes: []byte{0x90, 0}}})
	}
	ok(capture.Close())
	l.wantDecoded("rest.pcap", "POLL INTERVAL", "Time Unit: seconds", "Time interval: 25", "POLLING OFF", "MORE TIME",
		"beyond terminal's capabilities", "data not understood", "contradiction with the current timer state", "GET CHANNEL STATUS",
		"indicated NAA was not active", "type not understood", "Additional information: No service",
		"Channel status: 0205", "Security error", "IPv6 address: 2001:db8::1", "Access technology: GSM", "Germany (262)", "0x1234", "0x5678")
}

func (l *lab) wantDecoded(capture string, phrases ...string) {
	l.Helper()
	decoded := strings.ToLower(l.run("tshark -V -r " + capture))
	for _, phrase := range phrases {
		if !strings.Contains(decoded, strings.ToLower(phrase)) {
			l.Errorf("tshark does not say %q", phrase)
		}
	}
	if strings.Contains(decoded, "malformed") {
		l.Error("tshark finds a packet malformed")
	}
}
