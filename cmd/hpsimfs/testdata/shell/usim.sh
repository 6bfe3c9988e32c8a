hpsimfs new card.json --app usim --hms hms.example.net --hms 192.0.2.1 --hnbgw 2001:db8::1
echo 88888888 > adm
up --adm-file adm 2> notice
has notice 'no HPSIM, so ctl uses its USIM'
df=card/MF/ADF_USIM/DF_HPUSIM
field $df/EF_HPUST.json .services '[1,3]'
same "$(jq -r '"\(.type) \(.address)"' $df/EF_SHMS/*.json $df/EF_SHNBGW/001.json | xargs)" "fqdn hms.example.net ipv4 192.0.2.1 null null ipv6 2001:db8::1"
echo '{"address":"segw.example.net"}' > $df/EF_SSeGW/001.json
echo '{"services":[1,2,3]}' > $df/EF_HPUST.json
same "$(hex card/MF/ADF_USIM/DF_5F60/EF_6F01) $(hex $df/EF_SSeGW/001 | cut -c 1-14)" "07 80110073656777"
echo $RAND1 $AUTN1 > card/ctl
has card/ctl RES=a54211d5e3ba50bf
field card/toolkit.json .active false
down
exits 1 hpsimfs mount --card card.json --app hpsim card
has err 'has no HPSIM'

# Several applications, and files of the issuer's: 6F10 is longer than one APDU.
rm card.json
hpsimfs new base.json --app usim --app hpsim --app usim --pin 1234 --segw 192.0.2.9 --algorithm tuak
jq '.applications[1].aid as $aid | .files += [
	{path: "\($aid)/6f10", fcp: "62118202412183026f108b036f060180020400", data: ("00" * 1024)},
	{path: "\($aid)/5f21", fcp: "620d8202782183025f218b036f0601"},
	{path: "\($aid)/5f21/4f11", fcp: "6210820546210001028302 4f118b036f0601", records: ["01", "02"]}]' base.json > card.json
up --scan --adm-file adm --trace trace
echo pin 1234 > card/ctl
same "$(cd card/MF && echo ADF_*) $(ls $APP | xargs)" \
	"ADF_HPSIM ADF_USIM ADF_USIM_2 DF_5F21 EF_6F10 EF_AD EF_AD.json EF_ARR EF_IMSI EF_IMSI.json EF_SHMS EF_SHNBGW EF_SSeGW"
field $APP/EF_6F04/001.json .address 192.0.2.9
same "$(hex $APP/DF_5F21/EF_4F11/002)" 02
refused 'not permitted' $APP/DF_5F21/EF_4F11/001 '\3'
head -c 1024 /dev/urandom > random
dd if=random of=$APP/EF_6F10 bs=300 status=none
tar -cf /dev/null card/MF
field card/MF/ADF_USIM_2/EF_IMSI.json .mcc 001
hpsimfs vector --card card.json > card/ctl
has card/ctl RESULT=ok
same "$(grep -c '> 00a40404.*ADF_HPSIM$' trace)" 1
down
up --app usim --toolkit on
field card/status.json .application ADF_USIM
cmp random $APP/EF_6F10
same "$(ls $APP | grep -c 6F10)" 0
await is card/toolkit.json .active true
down

# A card of the draft: its AID, and an EF_AD of three bytes in mode 03.
rm card.json base.json
hpsimfs new base.json
sed 's/a000000087100a/a0000000871008/; s/80020004/80020003/; s/"00000002"/"030000"/' base.json > card.json
exits 1 hpsimfs mount --card card.json card
has err 'neither an HPSIM nor a USIM.*a0000000871008'
up --app a0000000871008
draft=card/MF/$(jq -r .application card/status.json)
field $draft/EF_AD.json '[.operation_mode, .mnc_length]' '["normal-dual-use",null]'
field $draft/EF_IMSI.json '[.mcc, .mnc]' '["001",null]'
echo $RAND1 $AUTN1 > card/ctl
down
