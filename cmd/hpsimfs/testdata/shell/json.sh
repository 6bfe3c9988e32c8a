echo 88888888 > adm
hpsimfs new card.json --iccid 898600A1b2F34567890F
up --adm-file adm --unsafe-writes
same "$(hex card/MF/EF_ICCID)" 9868001a2b3f547698f0
field card/MF/EF_ICCID.json .iccid 898600a1b2f34567890

# A copy can be saved again and again, even after EF_AD has changed.
jq '.imsi = "262011234567890"' $APP/EF_IMSI.json > copy
cp copy $APP/EF_IMSI.json
cp copy $APP/EF_IMSI.json
echo '{"mnc_length":3}' > $APP/EF_AD.json
cp copy $APP/EF_IMSI.json
same "$(hex $APP/EF_IMSI)" 082926102143658709
field card/status.json .last_error null

echo '{"imsi":"262021234567890","mnc":"02"}' > $APP/EF_IMSI.json
field $APP/EF_IMSI.json .mnc 021
why 'EF_IMSI.json: written.*ignored: mnc;.*mnc_length'

printf '\377\377\377\377' > $APP/EF_AD
printf '\377\377\377\377\377\377\377\377\377' > $APP/EF_IMSI
exits 1 "$REPO/docs/examples/personalise.sh" card 31041x 3
same "$(hex $APP/EF_AD)" ffffffff
same "$("$REPO/docs/examples/personalise.sh" card 310410123456789 3)" 0310410123456789@nai.epc.mnc410.mcc310.3gppnetwork.org
same "$(hex $APP/EF_AD)" 00000003

record=card/MF/EF_DIR/002.json
printf '{"aid":"a000000003","label":"\303\251"}\n' | dd of=$record bs=1 status=none
refused 'Invalid argument' $record '{"label":"\374"}'
why 'code page.*UTF-8'
refused 'Invalid argument' $record '\377\376{\0"\0l\0a\0b\0e\0l\0"\0:\0"\0\75\330"\0}\0'
why 'broken character'
hex card/MF/EF_DIR/002 > bytes
has bytes ^610c4f05a00000000350038000e9ff
down
