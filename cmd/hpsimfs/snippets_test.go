package main

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

var (
	shellBlock = regexp.MustCompile("(?ms)^ *```sh\n(.*?)^ *```$")
	// commandCell is the second column of the table in pysim.md.
	commandCell = regexp.MustCompile("(?m)^\\| `[^|]*\\| `([^`]*)` \\|$")
	// testCommand would run the tests from within the tests. TestDocsNameRealThings checks the names in it.
	testCommand = regexp.MustCompile(`(?m)^go test .*\n`)
)

func snippets(page string) string {
	var script strings.Builder
	for _, block := range shellBlock.FindAllStringSubmatch(page, -1) {
		script.WriteString(testCommand.ReplaceAllString(block[1], ""))
	}
	if strings.HasPrefix(page, "# Coming from pySim") {
		for _, cell := range commandCell.FindAllStringSubmatch(page, -1) {
			script.WriteString(cell[1] + "\n")
		}
	}
	return script.String()
}

// reading is how one page is followed. Its script gives the reader what the page assumes, calls follow, and looks at the result.
type reading struct {
	lab    func(*testing.T) *lab
	script string
}

const (
	follow = `follow() { exits 0 bash -e -o pipefail snippets; }; echo 88888888 > adm.txt
		`
	demoCard = `hpsimfs mount --emulator card; echo $RAND1 $AUTN1 > card/ctl; `
	demoRow  = `printf 'iccid,imsi,ki,opc,adm\n8999001000000000012,001010000000007,%s,%s,88888888\n' $OP $OPC > batch.csv; `
)

func plainLab(t *testing.T) *lab {
	t.Helper()
	return newLab(t)
}

func readerLab(t *testing.T) *lab {
	t.Helper()
	return newLab(t).withPCSC().lab
}

func labWith(programs ...string) func(*testing.T) *lab {
	return func(t *testing.T) *lab {
		t.Helper()
		need(t, programs...)
		return newLab(t)
	}
}

func realCardLab(t *testing.T) *lab {
	t.Helper()
	return newLab(t).withRealCards()
}

// ownPortLab is for a page that names a port.
func ownPortLab(t *testing.T) *lab {
	t.Helper()
	needIsolation(t)
	need(t, "openssl")
	return newLab(t)
}

func readerAndAptLab(t *testing.T) *lab {
	t.Helper()
	need(t, "apt")
	return readerLab(t)
}

var readings = map[string]reading{
	"README.md": {readerAndAptLab, `hpsimfs new card.json; plug card.json
		sudo() { "$@" --simulate; }; export -f sudo; follow; has out 001010123456789; unplug`},
	"backup.md": {readerLab, `hpsimfs new card.json; plug card.json; follow; field before/MF/EF_ICCID.json .luhn_valid true; has copy.json 2fe2; unplug`},
	"commands.md": {plainLab, demoCard + `hpsimfs new lab.json; echo $RAND1 $AUTN1 > card/ctl; eval "$(cat card/ctl)"
		export K OP OPC RAND AUTS; follow; has out '"sqn":32'; has out SQN_MS=$((0xff9bb4d0b607))`},
	"ctl.md":      {labWith("flock"), demoCard + `follow; has out '^ok [0-9a-f]{16}$'; has out '^1000$'; same $(grep -c sync-failure out) 2`},
	"emulator.md": {plainLab, `follow; has out ^ADF_ISIM`},
	"fields.md": {realCardLab, `hpsimfs import $CARDS/isim-5g-export.script card.json; up --adm-file adm.txt 2> /dev/null
		(cd card/MF/ADF_USIM; bash -e "$OLDPWD/snippets"); field card/MF/ADF_USIM/EF_UST.json 'any(.services[]; . == 124)' true`},
	"modem.md": {modemLab, `sed -i 's|/dev/ttyUSB2|modem|' snippets; follow; has out '^001010123456789$'`},
	// The signal is the reader's Ctrl-C, which ends the tray.
	"provisioning.md": {readerLab, demoRow + `hpsimfs new card.json --programmable; plug card.json
		hpsimfs() {
			if [ "${*: -1}" != --watch ]; then command hpsimfs "$@"; return; fi
			env hpsimfs "$@" > tray & until grep -q 001010000000007 tray; do sleep 0.1; done; kill -TERM $!; wait $!
		}
		export -f hpsimfs; follow; has out 'would write'; has out wrote; has tray '1 passed'; unplug`},
	"pysim.md": {labWith("xxd", "getfattr"), `export EDITOR=cat
		follow; has out 'RESULT=ok RAND='; has out 'RESULT=ok SW=9000'
		has usim.script 080910100000000020; lacks snippets '^$'; [ $(wc -l < snippets) -gt 25 ]`},
	"remote-management.md": {ownPortLab, `follow; has out '^001010000000002$'`},
	"sheets.md": {plainLab, demoRow + `cp "$REPO/cmd/hpsimfs/testdata/sheets/good-strict.xlsx" delivery.xlsx
		follow; for file in user_db.csv add.sh add.vty; do has $file "001010000000007.*$OP"; done; has numbered.csv ,999700000000001,`},
	"tree.md": {plainLab, demoCard + `follow
		field $APP/EF_IMSI.json .imsi 262011234567890; same $(hex $APP/EF_AD) 00000003; has out 'now ready'`},
	// The overlays take what the page installs.
	"tunnel.md": {newTunnelLab, `cp -r "$REPO/docs" .; mkdir layers
		unshare -m bash -ec 'mount -t tmpfs none layers
			for dir in /etc /usr/lib/ipsec; do
				mkdir -p layers/{upper,work}$dir; mount -t overlay none -o lowerdir=$dir,upperdir=layers/upper$dir,workdir=layers/work$dir $dir
			done
			bash -e snippets; find layers/upper -type f' > out
		has out 'The tunnel works'; has out upper/usr/lib/ipsec/plugins/libstrongswan-hpsim.so; has out upper/etc/systemd/system/hpsim.service`},
}

func TestSnippets(t *testing.T) {
	t.Parallel()
	for _, path := range append(must(filepath.Glob("../../docs/*.md")), "../../README.md") {
		script := snippets(string(must(os.ReadFile(path))))
		r, known := readings[filepath.Base(path)]
		if known == (script == "") {
			t.Errorf("%s needs an entry in readings if, and only if, it has snippets", path)
		}
		if !known {
			continue
		}
		t.Run(filepath.Base(path), func(t *testing.T) {
			t.Parallel()
			l := r.lab(t).withShipped()
			ok(os.WriteFile(l.path("snippets"), []byte(script), 0o600))
			l.run(follow + r.script)
		})
	}
}

func TestVimAndNanoSave(t *testing.T) {
	t.Parallel()
	need(t, "vim", "nano", "script")
	newLab(t).run(`hpsimfs mount --emulator card; echo adm 88888888 > card/ctl; export HOME=$PWD TERM=xterm
		script -qec "vim -c '/\"imsi\"/s/6789/0001/' -c wq $APP/EF_IMSI.json" /dev/null < /dev/null > screen
		field $APP/EF_IMSI.json .imsi 001010123450001
		# Ctrl-\ replaces, a takes all, Ctrl-S saves and Ctrl-X leaves.
		{ await grep -a 'Read ' typed; printf '\x1c"mnc_length": 2\r"mnc_length": 3\ra\x13\x18'; await grep -a Wrote typed; } |
			script -qefc "nano $APP/EF_AD.json" typed > screen
		same $(hex $APP/EF_AD) 00000003`)
}
