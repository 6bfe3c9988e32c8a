package main

import "testing"

func TestInfo(t *testing.T) {
	t.Parallel()
	newLab(t).run(`hpsimfs new card.json --pin 4711 --app usim --app hpsim --app usim; echo 4711 > pin
		exits 0 hpsimfs info --card card.json; has out '^  IMSI +\(locked\)'; has out '^PIN +enabled, not verified; tries left: 3'
		hpsimfs info --card card.json --json > locked
		field locked '[.iccid, .applications[1].aid]' '["8999001000000000012","a000000087100affffffff8900000002"]'
		hpsimfs info --card card.json --pin-file pin --json --trace trace > open; lacks trace 'UPDATE|PROFILE'
		field open '.applications[0] | [.name, .imsi, .mcc, .mnc]' '["ADF_USIM","001010123456789","001","01"]'
		up; hpsimfs info card --json | cmp - locked; hpsimfs info card | cmp - out; field card/status.json .last_error null
		echo pin 4711 > card/ctl; hpsimfs info card --json | cmp - open
		exits 2 hpsimfs info card --emulator; down; exits 2 hpsimfs info card; has err 'no card is mounted'`)
}

func TestInfoOfAPhonesCard(t *testing.T) {
	t.Parallel()
	newLab(t).run(`hpsimfs new card.json --app usim --app isim; printf 'iccid,imsi,adm\n8999001000000000012,315010000000001,88888888\n' > sheet
		echo 5a8d38864820197c3394b92613b20b91633cbd897119273bf8e4a6f4eec0a650 > key; hpsimfs program --card card.json --sheet sheet --ims --suci-key 7=key --suci-key null
		exits 0 hpsimfs info --card card.json --json
		field out '.applications[0] | [.home_network, .equivalent_home_networks, .suci]' '["315-010","315-010","by the phone: profile A with key 7, null scheme"]'
		field out '.applications[1] | [.imsi, .ims_domain, .impu[:20], .impi[:16]]' '[null,"ims.mnc010.mcc315.3gppnetwork.org","sip:315010000000001@","315010000000001@"]'`)
}

func TestAMistakePointsToWhatWasMeant(t *testing.T) {
	t.Parallel()
	newLab(t).run(`hpsimfs new card.json --app usim --app isim; hpsimfs export --card card.json backup.script; echo imsi > sheet
		for command in info 'mount card' serve 'vector --sqn 32'; do exits 2 hpsimfs $command --card backup.script; has err 'hpsimfs import backup.script'; done
		exits 2 hpsimfs info card.json; has err 'hpsimfs info --card card.json'
		exits 2 hpsimfs info backup.script; has err 'hpsimfs import'
		exits 2 hpsimfs check --card card.json sheet; has err 'hpsimfs check --sheet sheet'
		exits 2 hpsimfs mount card.json; has err 'mount --card card.json DIR'; exits 2 hpsimfs info --card .; has err 'hpsimfs info \.'
		up; refused 'not permitted' card/MF/ADF_ISIM/EF_IMPU.json {}; why 'such as MF/ADF_ISIM/EF_IMPU/001.json'
		refused 'not permitted' card/MF/ADF_USIM/EF_Keys.json {}; why 'write its bytes'
		refused 'not permitted' card/MF/EF_NEW.json {}; why 'cannot be created'; down`)
}
