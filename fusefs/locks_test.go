package fusefs

import (
	"syscall"
	"testing"

	"github.com/hanwen/go-fuse/v2/fuse"
)

// The rules are those of flock(2) and fcntl(2). TestRecordLocks, in cmd/hpsimfs, compares with the kernel's own.
func TestWhichLocksExcludeEachOther(t *testing.T) {
	const shared, exclusive = syscall.F_RDLCK, syscall.F_WRLCK
	type request struct {
		path       string
		kind       uint32
		start, end uint64
		flags      uint32
		owner      uint64
	}
	held := request{path: "ctl", kind: exclusive, start: 4, end: 7, owner: 1}
	tests := []struct {
		name         string
		held, wanted request
		granted      bool
	}{
		{name: "one byte in common", held: held, wanted: request{path: "ctl", kind: shared, start: 7, end: 9, owner: 2}},
		{name: "the next bytes", held: held, wanted: request{path: "ctl", kind: exclusive, start: 8, end: 9, owner: 2}, granted: true},
		{name: "the same owner", held: held, wanted: held, granted: true},
		{name: "ctl.json is ctl", held: held, wanted: request{path: "ctl.json", kind: shared, end: 9, owner: 2}},
		{name: "another file", held: held, wanted: request{path: "status.json", kind: exclusive, end: 9, owner: 2}, granted: true},
		{name: "flock beside fcntl", held: held,
			wanted: request{path: "ctl", kind: exclusive, end: 9, flags: fuse.FUSE_LK_FLOCK, owner: 2}, granted: true},
		{name: "two readers", held: request{path: "ctl", kind: shared, end: 9, owner: 1},
			wanted: request{path: "ctl", kind: shared, end: 9, owner: 2}, granted: true},
	}
	for _, test := range tests {
		var table lockTable
		take := func(r request) bool {
			node := fixedNode{path: r.path}
			_, wait := table.try(node.newLock(nil, r.owner, &fuse.FileLock{Typ: r.kind, Start: r.start, End: r.end}, r.flags), true)
			return wait == nil
		}
		if !take(test.held) || take(test.wanted) != test.granted {
			t.Errorf("%s: want granted to be %v", test.name, test.granted)
		}
	}
}
