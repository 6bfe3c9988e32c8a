package main

import (
	"bytes"
	"path/filepath"
	"strings"
	"testing"

	"hpsimfs/cardio/emulator"
)

// withRealCards gives a lab the backups of real cards, from the test data of Osmocom's pySim, as $CARDS.
func (l *lab) withRealCards() *lab {
	l.Helper()
	cards := must(filepath.Abs("../../../shared/cards"))
	if !exists(cards) {
		l.Skip("the backups are not in ../shared/cards")
	}
	l.env = append(l.env, "CARDS="+cards)
	return l.withShipped()
}

// withSysmoISIM puts a copy of a real sysmoISIM with 302 EFs into a reader.
func withSysmoISIM(t *testing.T) (*pcscd, *testCard) {
	t.Helper()
	t.Parallel()
	p := newLab(t).withRealCards().withPCSC()
	p.run("hpsimfs import $CARDS/isim-5g-export.script card.json; echo 88888888 > adm")
	card := &testCard{Card: must(emulator.Open(p.path("card.json")))}
	p.insert(card)
	return p, card
}

// cost runs a script, and fails if it takes the card more than so many APDUs.
func (c *testCard) cost(p *pcscd, work string, most int, script string) int {
	p.Helper()
	before := c.count("")
	p.run(script)
	n := c.count("") - before
	p.Logf("%s: %d APDUs", work, n)
	if n > most {
		p.Errorf("%s took %d APDUs, and may take %d", work, n, most)
	}
	return n
}

// sameAsBackup compares the bytes of each file and record in an archive with the backup's.
const sameAsBackup = `set +x; mkdir -p copy; tar -xf all.tar -C copy
	perl -e 'my ($path, $n);
		while (<>) {
			if (/^# directory: (\S+)/) { ($path = $1) =~ s/(F)\./$1_/g }
			next unless /^update_(?:binary|record (\d+)) (\w+)/;
			my ($name, $want) = ($1 ? sprintf("copy/$path/%03d", $1) : "copy/$path", $2);
			open my $f, "<", $name or die "$name: $!";
			unpack("H*", do { local $/; <$f> }) eq $want or die "$name differs";
			$n++;
		}
		$n == 1505 or die "$n contents"' $CARDS/isim-5g-export.script; rm -rf copy; set -x`

func TestAPDUBudgetsOfAWholeCard(t *testing.T) {
	p, card := withSysmoISIM(t)
	need(t, "perl")
	// The files that nobody can read make tar's status 2.
	const tar = "card; tar -cf all.tar -C card MF 2> err || lacks err 'changed|Cannot stat'; hpsimfs unmount card"
	exclusive := card.cost(p, "tar", 1800, "hpsimfs mount --keys --adm-file adm "+tar)
	p.run(sameAsBackup)
	card.cost(p, "tar under --shared", 4*exclusive, "hpsimfs mount --keys --adm-file adm --shared "+tar)
	p.run(sameAsBackup)

	exported := card.cost(p, "export", 1400, "hpsimfs export --keys --adm-file adm all.script")
	p.run(`same "$(grep -c '^# structure' all.script)" 302`)
	card.hook.Store(new(func(command string, response []byte) []byte { // as a real sysmoISIM-SJA2 answers
		if strings.HasPrefix(command, "00a2") || strings.HasPrefix(command, "01a2") {
			return bytes.Replace(response, []byte{0x62, 0x82}, []byte{0x6A, 0x83}, 1)
		}
		return response
	}))
	card.cost(p, "export, with 6A83 for an empty search", exported, "hpsimfs export --keys --adm-file adm older.script; cmp all.script older.script")
	card.cost(p, "restore of an unchanged card", 1400, `exits 0 hpsimfs restore --keys --adm-file adm $CARDS/isim-5g-export.script; same "$(cat out)" ""`)
	card.wantCount(t, "00d6", 0)
	card.wantCount(t, "00dc", 0)

	card.cost(p, "a mount", 25, "hpsimfs mount card")
	card.cost(p, "the IMSI", 3, "cat card/MF/ADF_USIM/EF_IMSI.json")
	card.cost(p, "one record", 8, "cat card/MF/DF_TELECOM/EF_ADN/117")
	card.cost(p, "another", 1, "cat card/MF/DF_TELECOM/EF_ADN/001")
}

func TestAMakersFilesNeedItsMarker(t *testing.T) {
	t.Parallel()
	newLab(t).withRealCards().run(`hpsimfs import $CARDS/isim-5g-export.script card.json; echo 88888888 > adm; usim=card/MF/ADF_USIM
		up --adm-file adm --scan --trace trace
		find card/MF > all; has all DF_5GS/EF_SUCI_Calc_Info; has all DF_HNB/EF_HNBN; has all DF_SYSTEM; lacks all 'AUTH_KEY|_SQN|DF_SYSTEM/|AF20'
		key=$(hex $usim/EF_USIM_AUTH_KEY); same "$(hex $usim/EF_AF20)" "$key"; cat $usim/EF_UST $usim/EF_Keys > /dev/null
		down; lacks trace "$key"; has trace "< $(grep -A6 'directory: MF/ADF.USIM/EF.UST' $CARDS/isim-5g-export.script | sed -n 's/^update_binary //p')9000"
		up --keys; ls $usim > all; has all '^EF_USIM_AUTH_KEY$'; down

		jq 'del(.files[] | select(.path | startswith("3f00/a515")))' card.json > other.json
		hpsimfs mount --card other.json --keys --adm-file adm card
		ls $usim > all; lacks all 'AUTH_KEY'; test ! -e $usim/EF_USIM_AUTH_KEY; test ! -e $usim/EF_AF20.json; test -e $usim/EF_AF20`)
}

func TestThePhoneBookIsWhatEFPBRNames(t *testing.T) {
	t.Parallel()
	newLab(t).run(`hpsimfs new base.json --app usim
		jq '.applications[0].aid as $aid | .files += [
			{path: "\($aid)/5f3a", fcp: "620d8202782183025f3a8b036f0601"},
			{path: "\($aid)/5f3a/4f30", fcp: "62108205422100 0c0183024f308b036f0601", records: ["a80ac0034f7701c4034f7802"]},
			{path: "\($aid)/5f3a/4f77", fcp: "62108205422100 100183024f778b036f0601", records: [("ff" * 16)]}]' base.json > card.json
		up; book=card/MF/ADF_USIM/DF_PHONEBOOK
		same "$(ls $book | xargs)" "EF_ADN EF_PBR"; same "$(hex $book/EF_ADN/001)" "$(hex $book/EF_4F77/001)"`)
}
