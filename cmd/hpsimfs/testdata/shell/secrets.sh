hpsimfs new card.json --pin 4711 --adm 0123456789abcdef
up --trace trace --log log 2> notice
has notice 'needs its PIN'
field card/status.json .state pin-required
field $APP/EF_AD.json .mnc_length 2
same "$(stat -c %a $APP/EF_IMSI)" 0
exits 1 cat $APP/EF_IMSI
has err 'Permission denied'

denied() { refused 'Permission denied' card/ctl "$1\n"; has card/ctl "^RESULT=error REASON=$2"; }
denied "$RAND1 $AUTN1" pin-required
denied 'pin 90901' 'wrong-secret TRIES=2'
denied 'pin 90901' 'wrong-secret TRIES=2'
denied 'pin 90902' 'wrong-secret TRIES=1'
denied 'pin 4711' last-try
lacks trace initialised
echo pin 4711 force > card/ctl
field card/status.json '[.state, .pin.verified, .pin.tries]' '["ready",true,3]'
has trace 'STATUS initialised'
field $APP/EF_IMSI.json .mcc 001

printf 'pin-change 4711 90903\npin-disable 90903\nreset\n' > card/ctl
field card/status.json '[.state, .pin.enabled]' '["ready",false]'
printf 'pin-enable 90903\nadm 0123456789ABCDEF\n' > card/ctl
field card/status.json '[.pin.enabled, .adm.verified]' '[true,true]'
denied 'pin-enable 90908' 'wrong-secret TRIES=2'
echo pin-enable 90903 > card/ctl
refused 'Input/output error' card/ctl 'adm2 90904\n'
has card/ctl 'REASON=card-error SW=6a88'
echo reset > card/ctl
field card/status.json '[.state, .adm.verified]' '["pin-required",false]'
exits 1 cat $APP/EF_IMSI

denied 'pin 90905' wrong-secret
denied 'pin 90906' wrong-secret
denied 'pin 90907 force' 'wrong-secret TRIES=0'
denied 'pin 90903 force' blocked
field card/status.json .state pin-blocked
denied 'pin-unblock 90909090 4711' 'wrong-secret TRIES=9'
echo pin-unblock 12345678 4711 > card/ctl
field card/status.json .state ready
down
cat trace log > both
lacks both '9090|39303930|34373131|0123456789abcdef|3132333435363738'

printf '\357\273\2774711\r\n' > pin
up --pin-file - < pin
field card/status.json .state ready
down

backend='--card card.json'
if [ -n "${VPCD-}" ]; then plug card.json; backend='--reader 0'; fi
echo 90901 > wrong
for tries in 'tries left: 2' 'tries left: 1' 'one try left, so nothing was sent'; do
	exits 1 hpsimfs mount $backend --pin-file wrong card
	has err "$tries"
done
exits 1 hpsimfs mount $backend --pin-file pin card
has err 'one try left'
if [ -n "${VPCD-}" ]; then unplug; fi
