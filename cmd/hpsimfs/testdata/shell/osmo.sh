# The expected values come from osmo-auc-gen.
key=000102030405060708090a0b0c0d0e0f op=ffeeddccbbaa99887766554433221100
osmo() { osmo-auc-gen -3 -a milenage -k $key -O $op "$@" > osmo; }
from_osmo() { while read -r label value; do if [ "$label" = "$1:" ]; then echo "$value"; fi; done < osmo; } # no program to start
hpsimfs new card.json --k $key --op $op
up
for sqn in $(seq 4063 -1 4032) 265981488702317; do # the last is f1e8a523a36d
	osmo -s "$sqn"
	grep -E '^(RAND|AUTN):' osmo | tee -a all > card/ctl
	same "$(cat card/ctl)" "RESULT=ok RAND=$(from_osmo RAND) RES=$(from_osmo RES) CK=$(from_osmo CK) IK=$(from_osmo IK)"
done
down
up
cat all > card/ctl
same "$(grep -c sync-failure card/ctl)" 33
eval "$(head -n 1 card/ctl)"
osmo -r "$RAND" -A "$AUTS"
same "$(from_osmo SQN.MS)" 265981488702317
same "$(hpsimfs vector --card card.json --rand "$RAND" --auts "$AUTS")" SQN_MS=265981488702317
down

osmo -s 77 -r $RAND1 -f 8000
same "$(hpsimfs vector --k $key --op $op --sqn 77 --rand $RAND1)" "$RAND1 $(from_osmo AUTN)"

rm card.json
hpsimfs new card.json --algorithm xor --k $key
up
osmo-auc-gen -3 -a xor -k $key -s 64 > osmo
grep -E '^(RAND|AUTN):' osmo > card/ctl
same "$(cat card/ctl)" "RESULT=ok RAND=$(from_osmo RAND) RES=$(from_osmo RES) CK=$(from_osmo CK) IK=$(from_osmo IK)"
down
