package restore

import (
	"encoding/hex"
	"path/filepath"

	"golang.org/x/sys/unix"

	"hpsimfs/cardio/emulator"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

// Facts is what a source knows of a DF or an EF beside its content. A restore changes none of it.
type Facts struct {
	FCP *apdu.FCP // nil if it is not known
	// Access is the summary of an EF's rules, as a mount shows it. It is empty if they are not known.
	Access string
	// PINIsOn says of an ADF whether its PIN is enabled. It is nil if that is not known.
	PINIsOn *bool
}

// pinIsOn reads an ADF's PIN status template (TS 102 221 9.5.2).
func pinIsOn(fcp apdu.FCP) *bool {
	for _, key := range fcp.Keys {
		if fcp.AID != nil && key.Key == fcp.UserVerification().PIN {
			return &key.Enabled
		}
	}
	return nil
}

func factsInBackup(f emulator.File, files map[codec.Path]emulator.File) Facts {
	fcp, _ := apdu.ParseFCP(f.FCP) // Load has refused a bad one
	fcp.Deactivated = f.Deactivated
	rules := rulesInBackup(f.Path, fcp, files)
	if len(rules.Bytes()) == 0 {
		return Facts{FCP: &fcp}
	}
	return Facts{FCP: &fcp, Access: rules.Summary(fcp.Structure)}
}

// rulesInBackup finds a file's rules as a card would (TS 102 221 9.2.7). A malformed rule is left out, and no rules are none known.
func rulesInBackup(p codec.Path, fcp apdu.FCP, files map[codec.Path]emulator.File) (rules codec.Rules) {
	root, _ := apdu.ParseFCP(files[p.Root()].FCP)
	verification := root.UserVerification()
	if fcp.ARRRecord == 0 {
		rules, _ = codec.InlineRules(fcp)
		return rules.ForPIN(verification.Own)
	}
	for _, place := range p.ARRPaths(fcp) {
		arr, found := files[place]
		if !found {
			continue
		}
		if n := fcp.ARRRecordIn(verification.Environment); n >= 1 && n <= len(arr.Records) && arr.WasRead(n) {
			rules, _ = codec.ParseRules(arr.Records[n-1])
		}
		break
	}
	return rules
}

// factsOnDisk reads the extended attributes of a mount, which a copy may have kept.
func factsOnDisk(dir, name string) (facts Facts) {
	attribute := func(attribute string) string {
		value := make([]byte, 4<<10)
		n, _ := unix.Getxattr(filepath.Join(dir, name), "user.hpsim."+attribute, value)
		return string(value[:max(n, 0)])
	}
	raw, _ := hex.DecodeString(attribute("fcp"))
	if fcp, err := apdu.ParseFCP(raw); err == nil {
		facts = Facts{FCP: &fcp, Access: attribute("access"), PINIsOn: pinIsOn(fcp)}
	}
	return facts
}
