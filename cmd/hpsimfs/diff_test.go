package main

import "testing"

func TestDiff(t *testing.T) {
	t.Parallel()
	need(t, "script")
	newLab(t).run(`hpsimfs new a.json --programmable --app usim --app isim --hms hms.example; cp a.json card.json; echo 88888888 > adm
		up --adm-file adm; usim=card/MF/ADF_USIM
		exits 0 hpsimfs diff a.json card; same "$(cat out)" ''; has err 'key files were not compared'
		echo '{"imsi":"001010000000002"}' > $usim/EF_IMSI.json; echo '{"services":[12,20,42,43,71,85,124]}' > $usim/EF_UST.json
		echo '{"uri":"tel:+1"}' > card/MF/ADF_ISIM/EF_IMPU/002.json; echo "{\"k\":\"$OP\"}" > $usim/EF_USIM_AUTH_KEY.json
		printf '\1\253\315\357' | dd of=$usim/EF_Keys conv=notrunc status=none; echo deactivate MF/ADF_USIM/EF_EHPLMN > card/ctl
		exits 1 hpsimfs diff a.json card; cp out mounted; mkdir copy; cp -r card/MF copy 2> /dev/null || true; down
		cat > want <<-'END'
			MF/ADF_ISIM/EF_IMPU/002
			  uri: null -> "tel:+1"
			MF/ADF_USIM/EF_EHPLMN
			  activated: true -> false
			MF/ADF_USIM/EF_IMSI
			  imsi: "001010123456789" -> "001010000000002"
			MF/ADF_USIM/EF_Keys
			  hex: differs, and is not shown, since it may be a secret
			MF/ADF_USIM/EF_UST
			  services: lost 122, 123
			  services: gained 124
			  names: lost "5GS Mobility Management Information", "5G Security Parameters"
			  names: gained "Subscription identifier privacy support"
		END
		diff want mounted; has err 'not compared.*MF/ADF_USIM/EF_EHPLMN'
		exits 1 hpsimfs diff a.json card.json; diff want out
		exits 1 hpsimfs diff --card a.json card.json; diff want out
		exits 1 hpsimfs diff a.json copy; has out EF_IMSI; lacks out activated
		exits 1 hpsimfs diff a.json copy --json; field out .only_a '["MF/ADF_USIM/EF_EHPLMN"]'
		exits 1 hpsimfs diff --card a.json --adm-file adm --keys card.json --json; lacks out "$K|$OP|abcdef"
		field out '.differences[0]' '{"path":"MF/ADF_ISIM/EF_IMPU","record":2,"fields":[{"name":"uri","a":null,"b":"tel:+1"}]}'
		field out '.differences[] | select(.path | test("KEY")) | [.record, .fields]' '[null,[{"name":"k","a":"(secret)","b":"(secret)"}]]'
		field out '[.only_a, .only_b, .not_compared]' '[[],[],[]]'
		exits 1 hpsimfs restore --card card.json --adm-file adm --keys --dry-run a.json; has out '^  k: differs'; lacks out "$K|$OP|abcdef"
		TERM=xterm script -qec 'hpsimfs diff a.json card.json || true' /dev/null > terminal; has terminal '\[32m124'

		hpsimfs new plain.json --app usim; exits 1 hpsimfs diff plain.json a.json
		has out '^only in a.json: MF/ADF_USIM/DF_5GS: EF_5GAUTHKEYS, .* and 4 more'; has out '^  records: 4 -> 5'
		mkdir -p some/MF/ADF_USIM; echo '{"mnc_length":3}' > some/MF/ADF_USIM/EF_AD.json
		exits 1 hpsimfs diff some a.json; has out '^  mnc_length: 3 -> 2'
		mkdir some/MF/ADF_USIM/EF_MSISDN; echo '{"number":"1"}' > some/MF/ADF_USIM/EF_MSISDN/003.json
		exits 1 hpsimfs diff some a.json; has out '^  records: 3 -> 2'
		hpsimfs new two.json --app usim --app usim; hpsimfs mount --card two.json two
		exits 0 hpsimfs diff --keys two two.json; has err 'K and OPc were not compared'; hpsimfs unmount two
		hpsimfs new pin.json --app usim --pin 1234; hpsimfs export --card plain.json plain.script; exits 1 hpsimfs export --card pin.json locked.json
		echo 1234 > pin; hpsimfs mount --card locked.json --pin-file pin locked
		exits 0 hpsimfs diff locked plain.script; has err 'PIN is enabled on only one'; has err 'not read from locked: .*EF_IMSI'; hpsimfs unmount locked
		exits 2 hpsimfs diff a.json card.json --emulator; exits 2 hpsimfs diff a.json adm`)
}

func TestDiffOfRealCards(t *testing.T) {
	t.Parallel()
	newLab(t).withRealCards().run(`isim=$CARDS/isim-5g-export.script; usim=$CARDS/usim-export.script
		exits 0 hpsimfs diff $usim $CARDS/usim-export-2024.script; same "$(cat out err)" ''
		hpsimfs import $isim card.json; echo 88888888 > adm
		exits 0 hpsimfs diff --card card.json --adm-file adm --keys $isim; same "$(wc -l < err)" 2; has err "ARA-M.*from line 4896"
		exits 1 hpsimfs diff $usim $isim --json
		fields() { field out ".differences[] | select(.path == \"MF/$1\" and .record == null) | .fields | map([.name, .a, .b] | join(\" \"))" "$2"; }
		fields ADF_USIM/EF_CBMI '["size 10 20"]'; fields DF_TELECOM/EF_BDN '["records 3 10"]'
		fields ADF_USIM/EF_VBSS '["access read=PIN1 update=PIN1 activate=ADM1 deactivate=ADM1 read=PIN1 update=ADM1 activate=ADM1 deactivate=ADM1"]'
		field out '[.only_a, (.only_b | index("MF/ADF_ISIM/EF_IMPI") != null)]' '[[],true]'`)
}
