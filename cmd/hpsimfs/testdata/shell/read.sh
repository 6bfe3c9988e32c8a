hpsimfs new card.json
up
same "$(ls card | xargs)" "MF ctl ctl.json status.json toolkit.json"
same "$(ls card/MF | xargs)" "ADF_HPSIM EF_ARR EF_DIR EF_ICCID EF_ICCID.json EF_PL EF_PL.json"
same "$(ls $APP $APP/EF_ARR | xargs)" "$APP: EF_AD EF_AD.json EF_ARR EF_IMSI EF_IMSI.json $APP/EF_ARR: 001 001.json 002 002.json"
same "$(hex $APP/EF_IMSI)" 080910101032547698
same "$(hex $APP/EF_6F07)" 080910101032547698
field $APP/EF_IMSI.json '[.imsi, .mcc, .mnc, .msin]' '["001010123456789","001","01","0123456789"]'
field card/MF/EF_DIR/001.json .application ADF_HPSIM
field card/MF/EF_DIR/002.json .aid null
field card/status.json '[.state, .iccid, .pin, .last_error]' '["ready","8999001000000000012",{"enabled":false,"verified":false,"tries":3},null]'
same "$(stat -c '%s %a' $APP/EF_IMSI card/MF/EF_PL card/MF/EF_DIR/001 | xargs)" "9 400 10 600 48 400"
[ ! -w $APP/EF_IMSI ] && [ -r $APP/EF_IMSI ] || fail "access does not follow the rules"
for name in EF_6F10 DF_6F07 EF_IMSI.txt EF_ARR.json EF_ARR/003 EF_ARR/1 DF_7FFF; do
	[ ! -e $APP/$name ] || fail "$name exists"
done
same "$(getfattr -d $APP/EF_IMSI | sed 1d | xargs)" "user.hpsim.access=read=PIN1 update=ADM1 activate=ADM1 deactivate=ADM1 \
user.hpsim.fcp=62178202412183026f078a01058b036f060280020009880138 user.hpsim.fid=6f07 user.hpsim.sfi=07 user.hpsim.structure=transparent"

# Sizes are true, so every way of copying agrees, and a second look costs nothing.
mkdir untarred
tar -cf all.tar -C card . 2> err
same "$(cat err)" ""
tar -xf all.tar -C untarred
before=$(apdus)
cp -r card/MF copied
rsync -a card/MF/ synced
diff -r card/MF untarred/MF
diff -r copied synced
diff -r card/MF copied
same "$(apdus)" "$before"

for command in "rm $APP/EF_AD" "rmdir $APP/EF_ARR" "mv $APP/EF_AD $APP/x" "touch card/x" "mkdir $APP/DF_5F10" "ln -s a card/b" "rm card/ctl"; do
	exits 1 $command
	has err 'not permitted'
done
why 'cannot be created, removed or renamed'
refused 'not permitted' card/ctl 'deactivate MF/ADF_HPSIM\n'

# A shell inside the mount does not keep the card from being freed.
exec 4< $APP/EF_AD
down
exits 1 cat <&4
same "$(ls card)" ""
