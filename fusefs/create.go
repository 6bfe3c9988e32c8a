package fusefs

import (
	"context"
	"strings"
	"syscall"

	"github.com/hanwen/go-fuse/v2/fs"
	"github.com/hanwen/go-fuse/v2/fuse"

	"hpsimfs/cardio"
	"hpsimfs/cardio/tree"
)

// Create refuses like any node. But a write to a .json that is not there comes as a create, so it points to the file that was meant.
func (n *cardNode) Create(ctx context.Context, name string, _, _ uint32, _ *fuse.EntryOut) (*fs.Inode, fs.FileHandle, uint32, syscall.Errno) {
	raw, isJSON := strings.CutSuffix(name, tree.JSONSuffix)
	var meant error
	if isJSON {
		_ = n.with(ctx, func(c *cardio.Card, _ tree.Entry) error { // without a card there is only the plain refusal
			meant = insteadOfJSON(c, n.path+"/"+raw)
			return nil
		})
	}
	if meant == nil {
		return nil, nil, 0, n.fixed()
	}
	return nil, nil, 0, n.server.refuse(meant)
}

// insteadOfJSON says why a file has no .json, or is nil if there is no such file.
func insteadOfJSON(c *cardio.Card, path string) error {
	e, err := tree.Resolve(c, path)
	if err != nil {
		return nil
	}
	if !e.IsDir() {
		return cardio.NotAllowed.Errorf("%s has no .json, since hpsimfs does not decode it; write its bytes to the raw file", path)
	}
	for _, record := range []string{"001" + tree.JSONSuffix, "001"} {
		if _, err := tree.Resolve(c, path+"/"+record); err == nil {
			return cardio.NotAllowed.Errorf("%s has records, each of which is a file; write to one, such as %[1]s/%s", path, record)
		}
	}
	return nil
}
