package main

import "testing"

func TestEditingARealCardsFields(t *testing.T) {
	t.Parallel()
	newLab(t).withRealCards().run(`hpsimfs import $CARDS/isim-5g-export.script card.json; echo 88888888 > adm; usim=card/MF/ADF_USIM
		up --adm-file adm --keys --trace trace
		echo '{"name":"Lab"}' > $usim/EF_SPN.json
		same "$(hex $usim/EF_SPN)" 034c6162ffffffffffffffffffffffffff
		jq '.services += [124]' $usim/EF_UST.json > $usim/EF_UST.json
		field $usim/EF_UST.json '.services | index(124) != null' true
		jq '.plmns += [{mcc: "262", mnc: "01", technologies: ["ng-ran"]}]' $usim/EF_OPLMNwAcT.json > $usim/EF_OPLMNwAcT.json
		same "$(hex $usim/EF_OPLMNwAcT | cut -c 1-30)" 00f110ffff62f2100800ffffff0000
		echo '{"uri":"tel:+1"}' > card/MF/ADF_ISIM/EF_IMPU/001.json
		same "$(hex card/MF/ADF_ISIM/EF_IMPU/001 | cut -c 1-18)" 800674656c3a2b31ff
		refused 'Invalid argument' $usim/EF_SPN.json '{"name":"A name that is too long"}'; why 'room for 16'

		echo "{\"k\":\"$K\",\"op\":\"$OP\"}" > $usim/EF_USIM_AUTH_KEY.json
		same "$(hex $usim/EF_USIM_AUTH_KEY | cut -c 1-66)" 04$K$OP
		refused 'Invalid argument' $usim/EF_USIM_AUTH_KEY.json "{\"k\":\"${K}00\"}"; why '32 hex digits'; lacks why $K
		down; lacks trace "$K|$OP"`)
}
