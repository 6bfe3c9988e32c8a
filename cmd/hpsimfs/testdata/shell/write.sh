hpsimfs new card.json
up
refused 'Permission denied' $APP/EF_IMSI.json '{"imsi":"262011234567890"}'
why 'update needs ADM1'
same "$(stat -c %a $APP/EF_IMSI)" 400
cp -a card/MF locked
for flags in -r -rf -a; do cp $flags locked/. card/MF; done
echo adm 88888888 > card/ctl
for flags in -r -rf -a; do cp $flags locked/. card/MF; done
same "$(stat -c %a $APP/EF_IMSI card/MF/EF_ARR/001 | xargs)" "600 400"

echo '{"imsi":"31041012345678"}' > $APP/EF_IMSI.json
same "$(hex $APP/EF_IMSI)" 0831011410325476f8
jq '.mnc_length = 3' $APP/EF_AD.json > $APP/EF_AD.json
field $APP/EF_IMSI.json .mnc 410
same "$(stat -c %s $APP/EF_IMSI.json)" "$(cat $APP/EF_IMSI.json | wc -c)"
{ echo '{'; echo '"languages": ["de",'; env echo '"fr"]' 2> /dev/null || true; echo '}'; echo; } > card/MF/EF_PL.json
field card/MF/EF_PL.json .languages '["de","fr"]'
printf '\200\0\0\2' > $APP/EF_AD
printf '\3' | dd of=$APP/EF_AD bs=1 seek=3 conv=notrunc status=none
same "$(hex $APP/EF_AD)" 80000003
why 'update needs ADM1' # nothing since was an error

cp -r card/MF everything
cp -r $APP saved
before=$(apdus)
cp saved/EF_AD saved/EF_IMSI.json $APP
refused 'File too large' $APP/EF_AD '\0\0\0\2\n'
refused 'Invalid argument' $APP/EF_AD '\0\0'
why 'only 2 were written'
refused 'Invalid argument' $APP/EF_AD '\125\0\0\2'
why 'mode 55 is reserved.*--unsafe-writes'
if echo '{"imsi":"x"}' > $APP/EF_IMSI.json; then fail "took a bad IMSI"; fi
for file in EF_AD EF_AD.json; do
	refused 'File too large' $APP/EF_AD toolong # the kernel now takes the file for empty
	printf '\0' > data
	if cat data 2> err >> $APP/$file; then fail "appended"; fi
	has err 'File too large'
done
: > $APP/EF_AD
await is card/status.json '.last_error | startswith("nothing was written")' true
truncate -s 0 $APP/EF_AD
exits 1 perl -e 'open F, "+<", shift; truncate F, 0; syswrite F, "\x80"; close F or exit 1' $APP/EF_AD
chmod 600 $APP/EF_AD
exits 1 chmod 644 $APP/EF_AD
for file in EF_ICCID.json EF_2FE2 EF_DIR/002 EF_ARR/001.json ADF_HPSIM/EF_6F06/001; do
	refused 'not permitted' card/MF/$file '{}'
	why unsafe-writes
done
jq -c . everything/EF_ICCID.json > card/MF/EF_ICCID.json
dd if=everything/EF_DIR/001.json of=card/MF/EF_DIR/001.json bs=7 status=none
if echo '{"iccid":' > card/MF/EF_ICCID.json; then fail "took half an object"; fi
same "$(apdus)" "$before"
diff -r $APP saved
head -c 9 /dev/zero | tr '\0' '\377' > $APP/EF_IMSI
field $APP/EF_IMSI.json .imsi null
cp saved/EF_IMSI $APP

echo deactivate MF/ADF_HPSIM/EF_IMSI > card/ctl
same "$(ls $APP | grep -c IMSI) $(stat -c %a $APP/EF_IMSI)" "2 0"
exits 1 cat $APP/EF_IMSI.json
why 'EF_IMSI is deactivated'
refused 'not permitted' card/ctl 'deactivate MF/ADF_HPSIM/EF_ARR\n'
refused 'Invalid argument' card/ctl 'activate MF/EF_NOPE\n'
echo activate MF/ADF_HPSIM/EF_IMSI > card/ctl
down

echo 88888888 > adm
up --read-only --adm-file adm --trace trace
diff -r $APP saved
refused 'not permitted' $APP/EF_AD '\0\0\0\2'
for file in EF_AD EF_AD.json; do
	exits 1 cp saved/$file $APP
	has err 'not permitted'
done
if printf '\200' > $APP/EF_AD; then fail "took a first byte"; fi
for verb in 'pin-enable 1234' 'pin-unblock 12345678 1234' 'deactivate MF/EF_PL'; do
	refused 'not permitted' card/ctl "$verb\n"
	has card/ctl REASON=not-allowed
done
echo $RAND1 $AUTN1 > card/ctl
down
lacks trace 'UPDATE|ABLE PIN|UNBLOCK|ACTIVATE|PROFILE'

up --unsafe-writes --adm-file adm
printf '\125\0\0\2' > $APP/EF_AD
field $APP/EF_AD.json '[.operation_mode, .error]' '[null,"the operation mode 55 is reserved"]'
cat $APP/EF_IMSI > /dev/null
echo '{"read":"NEV"}' > $APP/EF_ARR/002.json
same "$(stat -c %a $APP/EF_IMSI)" 200
exits 1 cat $APP/EF_IMSI
echo '{"aid":"a0000000871004","label":"../x"}' > card/MF/EF_DIR/002.json
[ -d card/MF/ADF_ISIM ] || fail "no new directory"
echo '{"aid":null,"label":null}' > card/MF/EF_DIR/002.json
[ ! -d card/MF/ADF_ISIM ] || fail "the directory stayed"
refused 'Permission denied' card/MF/EF_ICCID.json '{"iccid":"8999001000000000020"}'
why 'never allows update'
echo deactivate MF/ADF_HPSIM > card/ctl
exits 1 cat $APP/EF_AD
why deactivated
refused 'Input/output' card/ctl "$RAND1 $AUTN1"
why 'activate MF/ADF_HPSIM'
echo activate MF/ADF_HPSIM > card/ctl
same "$(hex $APP/EF_AD)" 55000002
down
