hpsimfs new card.json
up --trace trace --log log
same "$(cat card/ctl)" ""
ok="RESULT=ok RAND=$RAND1 RES=a54211d5e3ba50bf CK=b40ba9a3c58b2a05bbf0d987b21bf8cb IK=f769bcd751044604127672711c6d3441"
stale="RESULT=sync-failure RAND=$RAND1 AUTS=ba853f3c123ccf44e93596e355c6"
echo $RAND1 $AUTN1 > card/ctl
same "$(cat card/ctl)" "$ok"
same "$(cat card/ctl)" "$ok"
same "$(stat -c %s card/ctl)" "$(cat card/ctl | wc -c)"

before=$(apdus)
printf 'RAND:\t%s\r\nAUTN:\t%s' $RAND1 $AUTN1 > card/ctl
same "$(cat card/ctl)" "$stale"
same "$(apdus)" $((before + 2))
{ printf %s $RAND1; env printf '|%s' $AUTN1; } > card/ctl
same "$(cat card/ctl)" "$stale"
env printf "$(echo $RAND1$AUTN1 | sed 's/../\\x&/g')" > card/ctl
same "$(cat card/ctl)" "$stale"
echo "{\"rand\":\"$RAND1\",\"autn\":\"$AUTN1\"}" > card/ctl.json
same "$(cat card/ctl.json)" "{\"result\":\"sync-failure\",\"rand\":\"$RAND1\",\"auts\":\"ba853f3c123ccf44e93596e355c6\"}"

# The shell sees a failure, and no earlier success shows through it.
if echo $RAND1 $RAND1 > card/ctl; then fail "echo succeeded"; fi
same "$(cat card/ctl)" "RESULT=mac-failure RAND=$RAND1 SW=9862"
refused 'Key was rejected' card/ctl "$RAND1$RAND1"
refused 'Invalid argument' card/ctl "'; touch pwned; '\n"
eval "$(cat card/ctl)"
same "$RESULT $REASON" "error bad-request"
lacks card/ctl pwned
printf 'pin 1234' > card/ctl
has card/ctl "^RESULT=error REASON=bad-request MESSAGE='the request is unfinished"
refused 'Invalid argument' card/ctl "$(printf %5000s x)"
has card/ctl 'over the limit of 4096 bytes'

# A batch stops at its first failure, and the open stays failed.
refused 'Invalid argument' card/ctl "# two run\n\n$RAND1$AUTN1\n$RAND1$AUTN1\nnonsense\n$RAND1$AUTN1\n"
same "$(cut -d ' ' -f 1 card/ctl | xargs)" "RESULT=sync-failure RESULT=sync-failure RESULT=error"
same "$(head -n 1 card/ctl 2>&1) $(tail -n 1 card/ctl | cut -c 1-12)" "$stale RESULT=error"
same "$(while read -r line; do echo "$line"; done < card/ctl)" "$(cat card/ctl)"
exec 3> card/ctl
echo nonsense >&3 || true
if echo $RAND1 $AUTN1 >&3; then fail "a failed open went on"; fi

# A private conversation goes on, and is no one else's.
exec 3<> card/ctl
echo nonsense >&3 || true
echo $RAND1 $AUTN1 >&3
read -r line <&3
same "${line%% M*}" "RESULT=error REASON=bad-request"
read -r line <&3
same "$line" "$stale"
if read -r line <&3; then fail "no EOF"; fi
same "$(wc -l < card/ctl)" 1
echo $RAND1 $AUTN1 >&3
echo reset > card/ctl
same "$(cat card/ctl) $(cat <&3)" "RESULT=ok "
exec 3>&-

# Each of 16 conversations gets the five vectors of one slot.
vectors --sqn 33 --count 160 --json > want
pids=
for i in $(seq 16); do
	(
		sed -n "$i~32p" want > want$i
		exec 3<> card/ctl 4< want$i
		for round in 1 2 3 4 5; do
			IFS='"' read -r _ _ _ rand _ _ _ autn _ _ _ xres _ _ _ ck _ _ _ ik _ <&4 # jq is slow to start
			echo $rand$autn >&3
			read -r line <&3
			case $line in
			"RESULT=sync-failure RAND=$rand "*) same $i 7 ;; # test set 1 took that slot
			*) same "$line" "RESULT=ok RAND=$rand RES=$xres CK=$ck IK=$ik" ;;
			esac
		done
	) &
	pids="$pids $!"
done
for pid in $pids; do wait "$pid"; done

down
has trace '> 80f2010c00 .*STATUS initialised'
same "$(tail -n 2 trace | sed -n '1s/.*# //p')" "STATUS terminating"
cat trace log > both
lacks both "b40ba9a3|f769bcd7|$K|$OPC|pwned"
