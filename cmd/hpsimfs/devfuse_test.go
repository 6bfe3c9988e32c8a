package main

import "testing"

// unprivileged starts a command for which modes count, though it is root's.
const unprivileged = "setpriv --bounding-set -all --inh-caps -all --securebits +noroot,+no_setuid_fixup "

func TestTheCureForDevFuseFitsItsFault(t *testing.T) {
	t.Parallel()
	needIsolation(t)
	need(t, "setpriv", "unshare")
	newLab(t).run(`touch fuse; chmod 400 fuse
		exits 3 unshare -m sh -c 'mount -n --bind fuse /dev/fuse; exec ` + unprivileged + `hpsimfs mount --emulator card'
		has err 'chmod 666 /dev/fuse'; lacks err modprobe
		exits 3 unshare -m sh -c 'mount -n -t tmpfs none /dev; exec hpsimfs mount --emulator card'; has err modprobe`)
}
