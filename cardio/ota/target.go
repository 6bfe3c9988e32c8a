package ota

import (
	"bytes"
	"encoding/hex"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"hpsimfs/codec"
	"hpsimfs/codec/text"
)

const ridSize = 5

func formatTarget(aid []byte) string {
	return fmt.Sprintf("//aid/%X/%X", aid[:ridSize], aid[ridSize:])
}

// parseTarget reads the value of X-Admin-Targeted-Application: a RID and a PIX (Amendment B 3.4).
func parseTarget(value string) (aid []byte, ok bool) {
	parts := regexp.MustCompile(`^(?i)//aid/([0-9a-f]{10})(?:/((?:[0-9a-f]{2}){0,11}))?$`).FindStringSubmatch(value)
	if parts == nil {
		return nil, false
	}
	aid, err := hex.DecodeString(parts[1] + parts[2])
	return aid, err == nil
}

// Targets names a card's remote file management applications, whose AIDs its maker chooses
// (TS 102 226 7.2, 7.3). The zero value suits the emulator: the manager of an ADF goes by
// the ADF's own AID, and a script for the MF has no target.
type Targets struct {
	managers []namedManager
	fallback []byte // the AID for every directory that managers lacks
}

// namedManager is one DIR=AID.
type namedManager struct {
	root codec.Path // the MF, or an ADF by the start of its AID
	aid  []byte
}

// Add reads DIR=AID, where DIR is mf or an application, or an AID alone for all other files.
func (t *Targets) Add(target string) error {
	dir, digits, hasDir := strings.Cut(target, "=")
	if !hasDir {
		digits = target
	}
	aid, err := text.ParseHex(digits)
	if err != nil || !codec.IsAID(aid) {
		return errors.New("a target must be AID or DIR=AID, with an AID of 10 to 32 hex digits")
	}
	if !hasDir {
		if t.fallback != nil {
			return errors.New("only one target may lack its DIR=")
		}
		t.fallback = aid
		return nil
	}
	root, err := parseRoot(dir)
	if err != nil {
		return err
	}
	if slices.ContainsFunc(t.managers, func(m namedManager) bool { return m.root == root }) {
		return fmt.Errorf("%s has two targets", root)
	}
	t.managers = append(t.managers, namedManager{root, aid})
	return nil
}

func parseRoot(dir string) (codec.Path, error) {
	dir = strings.ToUpper(dir)
	if dir == "MF" {
		return codec.MF, nil
	}
	aid, err := codec.ParseApplication(strings.TrimPrefix(dir, "ADF_"))
	if err != nil {
		return codec.MF, errors.New("the DIR of DIR=AID must be mf, hpsim, usim, isim, or an application's AID")
	}
	return codec.ADF(aid), nil
}

// managerOf returns the AID to target for the files of the MF or an ADF, or nothing for no target.
// Of the directories that fit, the one with the longest AID counts.
func (t Targets) managerOf(root codec.Path) []byte {
	var best *namedManager
	for _, m := range t.managers {
		fits := m.root == root || m.root.IsADF() && bytes.HasPrefix(root.AID(), m.root.AID())
		if fits && (best == nil || len(m.root.AID()) > len(best.root.AID())) {
			best = &m
		}
	}
	switch {
	case best != nil:
		return best.aid
	case t.fallback != nil:
		return t.fallback
	default:
		return root.AID()
	}
}

// targetError is the error of a script that did not reach the file manager of the MF or of an ADF.
type targetError struct {
	error

	root codec.Path
}

func (e targetError) Unwrap() error { return e.error }

// unknownTarget explains a card's refusal of the file manager that was tried.
func unknownTarget(refusal error, root codec.Path, tried []byte) error {
	switch {
	case root != codec.MF:
		refusal = fmt.Errorf("%w; it has no file manager %x, or no %s", refusal, tried, codec.DirectoryName(root.AID()))
	case len(tried) > 0:
		refusal = fmt.Errorf("%w; it has no file manager %x", refusal, tried)
	}
	return targetError{refusal, root}
}

// targetDir is the DIR of DIR=AID that fits the MF or an ADF.
func targetDir(root codec.Path) string {
	if root == codec.MF {
		return "mf"
	}
	aid := root.AID()
	for _, kind := range []codec.Kind{codec.HPSIM, codec.USIM, codec.ISIM} {
		if bytes.Equal(aid, kind.Prefix()) {
			return strings.ToLower(string(kind))
		}
	}
	return hex.EncodeToString(aid)
}
