package main

import (
	"testing"
)

func TestKeysOtherThanPIN1AndADM1(t *testing.T) {
	t.Parallel()
	// The application's PIN becomes key 02, and what took ADM1 takes ADM3.
	newLab(t).run(`hpsimfs new base.json --pin 4711; echo 4711 > pin; echo 88888888 > adm
		jq '(.. | strings) |= (gsub("830101"; "830102") | gsub("83010a"; "83010c")) |
			.keys += [.keys[0] | .name = "KEY02"] + [.keys[1] | .name = "ADM3"]' base.json > card.json
		up --trace trace; field card/status.json '[.state, .pin.enabled]' '["pin-required",true]'
		echo pin 4711 > card/ctl; has trace 'VERIFY PIN KEY02$'; echo $RAND1 $AUTN1 > card/ctl
		refused 'Permission denied' $APP/EF_AD '\0\0\0\3'; why 'needs ADM3; write .adm3 KEY. to ctl, or use --adm-file with --adm-number 3'
		refused 'Input/output' card/ctl 'pin2 4711\n'; why 'no KEY82'
		down
		up --pin-file pin --adm-file adm --adm-number 3; printf '\0\0\0\3' > $APP/EF_AD; down
		exits 2 hpsimfs mount --card card.json --adm-number 6 card; has err '1 to 5'`)
}

func TestACardThatDoesNotTellItsTries(t *testing.T) {
	t.Parallel()
	p, card := newLab(t).withPCSC(), newTestCard(withPIN)
	card.on("0020000100", func([]byte) []byte { return []byte{0x67, 0x00} })
	p.insert(card)
	p.run(`echo 1234 > pin
		exits 1 hpsimfs check --pin-file pin; has err 'does not tell.*--force-secrets'
		exits 2 hpsimfs check --pin-file pin --force-secrets --watch
		hpsimfs check --pin-file pin --force-secrets`)
	card.wantCount(t, "0020000108", 1)
}

func TestALockedCardThatSays6900IsNotChecked(t *testing.T) {
	t.Parallel()
	p, card := newLab(t).withPCSC(), newTestCard(withPIN)
	card.on("00b0", func(response []byte) []byte {
		if string(response) == "\x69\x82" {
			return []byte{0x69, 0x00}
		}
		return response
	})
	p.insert(card)
	p.run(`exits 1 hpsimfs check; has out '^NOT CHECKED.*IMSI: the card is locked; give --pin-file'; lacks out ^FAIL
		hpsimfs mount card; exits 1 cat $APP/EF_IMSI; has err 'Permission denied'`)
}

func TestARestartThatTheReaderMisses(t *testing.T) {
	p, card := mounted(t, withPIN, "--pin-file pin")
	card.Reset()
	p.run(`echo $RAND1 $AUTN1 > card/ctl; has card/ctl RESULT=ok; await is card/toolkit.json .active true`)
	card.wantCount(t, "8010", 2)
}

func TestAFileThatIsInUseHoldsUpNoListing(t *testing.T) {
	t.Parallel()
	p, card := newLab(t).withPCSC(), newTestCard(nil)
	card.on("00a40804047fff6f07", func([]byte) []byte { return []byte{0x69, 0x85} })
	p.insert(card)
	p.run(`hpsimfs mount card; ls $APP > names; has names EF_IMSI; cat $APP/EF_AD.json
		exits 1 cat $APP/EF_IMSI; has err 'Input/output error'; has card/status.json 'EF_IMSI: the card refused SELECT'`)
}
