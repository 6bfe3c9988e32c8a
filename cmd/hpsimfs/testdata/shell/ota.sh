echo 000102030405060708090a0b0c0d0e0f > psk
echo ffffffffffffffffffffffffffffffff > wrong-psk
server=127.0.0.1:$PORT
hpsimfs new card.json --ota-server $server --ota-psk-file psk --ota-interval 1s --location-interval 1h
result_of() { is card/toolkit.json "any(.commands[]; .command == \"$1\" and .result == \"$2\")" true; }
serve_once() { printf "$2" > script; exits "$1" timeout 60 hpsimfs ota --listen $server --psk-file psk --script script --once ${3-}; }

up --log log
await result_of 'OPEN CHANNEL' 'not allowed'
has log "bip-allow $server"
down

echo '{"addresses": ["192.0.2.7"]}' > location
up --bip-allow $server --location location --trace trace --log log
await result_of 'OPEN CHANNEL' 'remote device unreachable'
has trace 'be0521c0000207 .*TERMINAL RESPONSE to PROVIDE LOCAL INFORMATION: done'
has trace 'd205bf01089300 .*TERMINAL RESPONSE to PROVIDE LOCAL INFORMATION: done'
await is card/toolkit.json '[.timers[].seconds]' '[1,3600]'

echo 'update MF/ADF_HPSIM/EF_IMSI.json {"imsi": "262011234567890"}' > script
hpsimfs ota --listen $server --psk-file wrong-psk --script script > ota.out 2>&1 &
wrong=$!
await grep 'TLS handshake.*8999001000000000012' ota.out
kill $wrong; wait $wrong
field $APP/EF_IMSI.json .imsi 001010123456789

serve_once 0 'update MF/ADF_HPSIM/EF_IMSI.json {"imsi": "262011234567890"}\nupdate MF/EF_PL 6465ffffffffffffffff\napdu 00a4080c022f05\napdu 00b0000002\napdu 00a4080c047fff6fad\napdu 00b0000000\nlist\n'
has out '^8999001000000000012: update MF/ADF_HPSIM/EF_IMSI.json: ok'
has out 'apdu 00b00000: 9000 6465'
has out 'apdu 00b00000: 9000 00000002'
has out 'list: a000000087100a.* selectable'
await is $APP/EF_IMSI.json .imsi 262011234567890
await grep -E 'd0..8103..0106' trace
field card/MF/EF_PL.json .languages '["de"]'

serve_once 1 'update MF/EF_ICCID.json {"iccid": "8999001000000000020"}'
has out 6982
serve_once 1 'update MF/EF_PL 656e'
has out 'the script has 2 bytes, and the card 10'
serve_once 1 'update MF/ADF_HPSIM/EF_AD 00000003' --target=hpsim=d276000005b00140
has out 'unknown-application.*d276000005b00140.*--target hpsim=AID'
serve_once 0 '# to do'
has err 'no commands'
exits 2 hpsimfs ota --psk-file psk --target hpsim

serve_once 0 'unlock hpsim\nlock hpsim\nlock hpsim'
state_is error
refused 'Input/output error' card/ctl "$RAND1 $AUTN1"
serve_once 0 'list\nunlock hpsim'
has out 'list: .* locked'
state_is ready
echo $RAND1 $AUTN1 > card/ctl
down
cat trace log > both
lacks both "$(cat psk)"
