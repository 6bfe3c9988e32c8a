package fusefs

import (
	"cmp"
	"context"
	"encoding/hex"
	"maps"
	"slices"
	"strings"
	"syscall"

	"hpsimfs/cardio"
	"hpsimfs/cardio/tree"
)

const xattrPrefix = "user.hpsim."

// attributes leaves out the SFI of a file that has none, and rules that cannot be read.
func (n *cardNode) attributes(ctx context.Context) (map[string]string, syscall.Errno) {
	values := map[string]string{}
	err := n.with(ctx, func(c *cardio.Card, e tree.Entry) error {
		fcp, err := c.FCP(e.Path)
		if err != nil {
			return err
		}
		values["fid"] = e.Path.FID().String()
		values["structure"] = string(fcp.Structure)
		values["fcp"] = hex.EncodeToString(fcp.Raw)
		if fcp.SFI != 0 {
			values["sfi"] = hex.EncodeToString([]byte{fcp.SFI})
		}
		if rules, err := c.Rules(e.Path); err == nil {
			values["access"] = rules.Summary(fcp.Structure)
		}
		return nil
	})
	return values, n.server.refuse(err)
}

func copyOut(dest []byte, value string) (uint32, syscall.Errno) {
	copied := copy(dest, value)
	if copied < len(value) {
		return uint32(len(value)), syscall.ERANGE
	}
	return uint32(len(value)), 0
}

func (n *cardNode) Getxattr(ctx context.Context, attribute string, dest []byte) (uint32, syscall.Errno) {
	name, ours := strings.CutPrefix(attribute, xattrPrefix)
	if !ours {
		return 0, syscall.ENODATA // ls asks every file for its ACL and its security label
	}
	values, errno := n.attributes(ctx)
	if value, ok := values[name]; ok {
		return copyOut(dest, value)
	}
	return 0, cmp.Or(errno, syscall.ENODATA)
}

func (n *cardNode) Listxattr(ctx context.Context, dest []byte) (uint32, syscall.Errno) {
	values, errno := n.attributes(ctx)
	if errno != 0 {
		return 0, errno
	}
	var names strings.Builder
	for _, name := range slices.Sorted(maps.Keys(values)) {
		names.WriteString(xattrPrefix + name + "\x00")
	}
	return copyOut(dest, names.String())
}
