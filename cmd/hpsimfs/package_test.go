package main

import (
	"debug/buildinfo"
	"flag"
	"path/filepath"
	"runtime/debug"
	"slices"
	"testing"
)

var (
	packaged     = flag.Bool("packaged", false, "test the packages in dist, one of which is installed")
	armLibraries = flag.String("arm-libraries", "", "the `directory` that .ci/arm-libraries has filled")
)

// unpack extracts the newest package for an architecture into the directory root of a new lab.
func unpack(t *testing.T, arch string) *lab {
	t.Helper()
	if !*packaged {
		t.Skip("this test needs -packaged, after .ci/package")
	}
	l := newLab(t)
	l.run(`deb=$(ls -t "$REPO"/dist/hpsimfs_*_` + arch + `.deb | head -n 1)
		dpkg-deb --field $deb > control; dpkg-deb --extract $deb root`)
	return l
}

func TestPackages(t *testing.T) {
	t.Parallel()
	for arch, elfMachine := range map[string]string{"amd64": "62", "arm64": "183", "armhf": "40"} {
		t.Run(arch, func(t *testing.T) {
			t.Parallel()
			unpack(t, arch).run(`has control '^Architecture: ` + arch + `$'
				has control '^Depends: fuse3'; has control '^Recommends: pcscd, libssl'
				same $(od -An -j18 -N1 -tu1 root/usr/bin/hpsimfs) ` + elfMachine + `
				has root/usr/share/bash-completion/completions/hpsimfs __start_hpsimfs`)
		})
	}
	t.Run("ARMv6", func(t *testing.T) {
		info := must(buildinfo.ReadFile(unpack(t, "armhf").path("root/usr/bin/hpsimfs")))
		if !slices.Contains(info.Settings, debug.BuildSetting{Key: "GOARM", Value: "6"}) {
			t.Error("a Raspberry Pi 1 or Zero cannot run a program built with", info.Settings)
		}
	})
	t.Run("installed", func(t *testing.T) {
		unpack(t, "amd64").run(`/usr/bin/hpsimfs --version > version
			has version "version $(dpkg-query -Wf '${Version}' hpsimfs | tr + .) "`)
	})
}

// TestPackagesManual follows every link of the packaged Markdown, and every reference of the manual pages.
func TestPackagesManual(t *testing.T) {
	t.Parallel()
	l := unpack(t, "amd64")
	need(l, "man")
	l.run(`export MANPATH=$PWD/root/usr/share/man MANWIDTH=80
		man 1 hpsimfs-mount > page; has page '^ +--pin-file FILE$'
		man 7 hpsimfs-tree > page; has page ENOMEDIUM
		man 7 hpsimfs-ctl > page; has page pin-unblock

		zcat $MANPATH/man*/* | sed 's/\\f[BIR]//g; s/\\-/-/g' > pages
		grep -oE 'hpsimfs[a-z-]*\([0-9]\)' pages | sort -u | tr '()' '  ' > references; has references 'hpsimfs-tree 7'
		while read -r name section; do test -f $MANPATH/man$section/$name.$section.gz; done < references
		grep -oE '/usr/share/doc/[^ ,]*' pages | sort -u > paths; has paths fields.md
		while read -r path; do test -e root$path; done < paths

		find root -name '*.md' -exec grep -oHP '\]\(\K[^)#:]+(?=[)#])' {} + > links; has links README.md:docs/tree.md
		while IFS=: read -r page link; do test -e "${page%/*}/$link" || fail "$page links to $link"; done < links`)
}

// armMachine is an architecture whose program runs under qemu-user.
type armMachine struct{ arch, qemu, triplet string }

// newLab has the packaged program as the command arm, while hpsimfs stays this machine's own.
func (m armMachine) newLab(t *testing.T) *lab {
	t.Helper()
	l := unpack(t, m.arch)
	need(l, m.qemu)
	libc := "/usr/" + m.triplet
	if !exists(libc + "/lib/libc.so.6") {
		lacks(l, "libc6-"+m.arch+"-cross")
	}
	libraries := libc + "/lib:" + filepath.Join(*armLibraries, "usr/lib", m.triplet)
	l.run(`mkdir bin; printf '%s\n' '#!/bin/sh' \
		"exec ` + m.qemu + ` -L ` + libc + ` -E LD_LIBRARY_PATH=` + libraries + ` $PWD/root/usr/bin/hpsimfs \"\$@\"" > bin/arm
		chmod +x bin/arm`)
	l.env = append(l.env, "PATH="+l.path("bin")+":"+l.run(`echo "$PATH"`))
	return l
}

func needARMLibraries(t testing.TB) {
	t.Helper()
	if *armLibraries == "" {
		lacks(t, "-arm-libraries, after .ci/arm-libraries")
	}
}

// mountOnARM stays in the foreground. To leave it the program runs itself again, which the kernel cannot do for another processor's.
func (l *lab) mountOnARM(flags string) {
	l.Helper()
	l.start("arm mount --foreground " + flags + " card 2> mount.log")
	l.run(`(await test -e card/status.json) || fail "$(cat mount.log)"; state_is ready`)
}

// testSet1 is a challenge with test set 1 of TS 35.207, whose SQN fills all 48 bits, and then its replay.
const testSet1 = `field $APP/EF_IMSI.json .imsi 001010123456789
	echo $RAND1 $AUTN1 > card/ctl
	has card/ctl 'RES=a54211d5e3ba50bf CK=b40ba9a3c58b2a05bbf0d987b21bf8cb IK=f769bcd751044604127672711c6d3441$'
	echo $RAND1 $AUTN1 > card/ctl; eval "$(cat card/ctl)"; same $RESULT sync-failure
	arm vector --k $K --opc $OPC --rand $RAND1 --auts $AUTS > out; has out $((0xff9bb4d0b607))
	`

func TestPackagesOnARM(t *testing.T) {
	t.Parallel()
	for _, m := range []armMachine{{"arm64", "qemu-aarch64", "aarch64-linux-gnu"}, {"armhf", "qemu-arm", "arm-linux-gnueabihf"}} {
		t.Run(m.arch+"/card", func(t *testing.T) {
			t.Parallel()
			l := m.newLab(t)
			l.run("arm new card.json; echo 88888888 > adm")
			l.mountOnARM("--card card.json --adm-file adm")
			l.run(testSet1 + `for file in card/ctl $APP/EF_IMSI; do same "$(dd if=$file bs=64 count=1 skip=$((1 << 26)))" ''; done # at 4 GiB
				exits 1 sh -c "printf x | dd of=$APP/EF_AD bs=1 seek=$((1 << 32)) conv=notrunc"; has err 'File too large'
				echo '{"imsi": "262011234567890"}' > $APP/EF_IMSI.json; same $(hex $APP/EF_IMSI) 082926102143658709
				exits 1 flock card/ctl flock -n card/ctl.json true
				exits 3 arm info --card card.json # the card file is locked
				arm unmount card
				exits 2 arm new slow.json --location-interval $(((1 << 32) + 60))s; has err '24 hours'`)
		})
		t.Run(m.arch+"/libpcsclite", func(t *testing.T) {
			t.Parallel()
			l := m.newLab(t)
			needARMLibraries(l)
			p := l.withPCSC()
			p.run("exits 3 env PCSCLITE_CSOCK_NAME=none arm readers; has err 'pcscd is not running'")
			card := newTestCard(nil)
			p.insertInto(1, card) // the second of an array of C structures shows a wrong size
			p.run(`same "$(arm readers --json | jq -c 'map([.name, .atr])')" "$(hpsimfs readers --json | jq -c 'map([.name, .atr])')"`)
			p.mountOnARM("--reader 1")
			p.run(testSet1 + "echo reset > card/ctl; field $APP/EF_IMSI.json .imsi 001010123456789")
			card.pull()
			p.run("state_is no-card; arm unmount card")
		})
		t.Run(m.arch+"/libssl", func(t *testing.T) {
			t.Parallel()
			l := m.newLab(t)
			needARMLibraries(l)
			l.run(`echo 000102030405060708090a0b0c0d0e0f > psk
				echo 'update MF/ADF_HPSIM/EF_IMSI.json {"imsi": "262011234567890"}' > script
				hpsimfs new card.json --ota-server 127.0.0.1:$PORT --ota-psk-file psk --ota-interval 1s`)
			l.mountOnARM("--card card.json --bip-allow 127.0.0.1:$PORT")
			l.run(`arm ota --listen 127.0.0.1:$PORT --psk-file psk --script script --once
				await is $APP/EF_IMSI.json .imsi 262011234567890; arm unmount card`)
		})
	}
}
