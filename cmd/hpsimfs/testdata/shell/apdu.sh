hpsimfs new card.json
up
refused 'not permitted' card/ctl 'apdu 00a4000c023f00\n'
has card/ctl 'REASON=not-allowed.*--unsafe-writes'
down

up --unsafe-writes --trace trace
echo adm 88888888 > card/ctl
field $APP/EF_AD.json .mnc_length 2
printf 'apdu 00 a4 08 04 04 7fff 6fad\napdu 00D6000301 03\napdu 00b0000000\napdu 00b0001001\napdu 0020000a\n' > card/ctl
same "$(cut -c 1-27 card/ctl | xargs)" \
	"RESULT=ok SW=9000 DATA=6217 RESULT=ok SW=9000 DATA= RESULT=ok SW=9000 DATA=0000 RESULT=ok SW=6b00 DATA= RESULT=ok SW=63c3 DATA="
same "$(sed -n 3p card/ctl.json)" '{"result":"ok","sw":"9000","data":"00000003"}'
field $APP/EF_AD.json .mnc_length 3
for header in 0020000a 0024000a 0026000a 0028000a 002c0001 a020000a 8120000a 0021000a 84820100; do
	refused 'not permitted' card/ctl "apdu $header 08 3930393039303930\n"
	has card/ctl 'can spend a try'
done
field card/status.json .adm.tries 3
for bad in '' 00a4 00a4000c03aa xyz; do refused 'Invalid argument' card/ctl "apdu $bad\n"; done
printf 'apdu %s\n' 00a4000c027fff "0088008122 10$RAND1 10$AUTN1" > card/ctl
has card/ctl b40ba9a3c58b2a05
echo apdu 00a4000c023f00 > card/ctl
vectors --sqn 32 > card/ctl
has card/ctl RESULT=ok
down
lacks trace 'b40ba9a3|39303930'
