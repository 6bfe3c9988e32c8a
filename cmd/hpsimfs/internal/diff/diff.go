// Package diff says how two cards differ, field by field.
package diff

import (
	"maps"
	"path"
	"slices"

	"hpsimfs/cmd/hpsimfs/internal/backup"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

// Report is how two cards differ. Paths are those of the tree.
type Report struct {
	Differences []Difference `json:"differences"`
	OnlyA       []string     `json:"only_a"`
	OnlyB       []string     `json:"only_b"`
	// NotCompared has the files of which one side, or both, lack some content.
	NotCompared []string `json:"not_compared"`
	// LeftKeysOut says that a side has key files, which were not asked for.
	LeftKeysOut bool `json:"-"`
	// LacksKeys says that they were asked for, and that neither side has any.
	LacksKeys bool `json:"-"`

	unreadInA, unreadInB, unreadInBoth []string // the files of NotCompared, by the side that lacks their content
	otherPINs                          []string // the applications whose PIN is on in just one side
}

// Difference is what differs in a file, or in one of its records.
type Difference struct {
	Path   string  `json:"path"`
	Record *int    `json:"record"`
	Fields []Field `json:"fields"`
}

// Differs reports whether the cards are known to differ.
func (r Report) Differs() bool { return len(r.Differences)+len(r.OnlyA)+len(r.OnlyB) > 0 }

// side is one of the two cards.
type side struct {
	backup.Card

	// byName has each file under the name that any maker has for it, since a directory does not tell its make.
	byName  map[string]*backup.File
	hasKeys bool // it has any key file
}

func sideOf(card backup.Card) side {
	s := side{Card: card, byName: map[string]*backup.File{}}
	for _, f := range card.Files {
		name := f.Name.OnAnyCard()
		s.byName[name.String()] = f
		s.hasKeys = s.hasKeys || name.Row.Secret && !f.Unselected
	}
	return s
}

// has returns the file of a name, or nil if the side does not show that its card has one.
func (s side) has(name string) *backup.File {
	if f := s.byName[name]; f != nil && !f.Unselected {
		return f
	}
	return nil
}

// mayHave reports whether a file that a side does not list may be on its card all the same.
func (s side) mayHave(name codec.Name) bool {
	for step := name; ; step = step.Parent().OnAnyCard() {
		f := s.byName[step.String()]
		hidesFiles := f != nil && (f.Unselected || f.Unread || f.FCP != nil && f.FCP.Deactivated)
		notLookedFor := s.IsListing && step.Row.Name == "" && step.Path.Depth() > 0
		if hidesFiles || notLookedFor {
			return true
		}
		if step.Path == codec.MF {
			break
		}
	}
	pbr := s.byName[name.Parent().String()+"/EF_PBR"]
	return pbr != nil && (pbr.Unread || pbr.Unselected) || !s.hasKeys && name.Row.Secret
}

// Compare compares two cards, with their makers' key files only if keys is set. An error is a fault of a source.
func Compare(cardA, cardB backup.Card, keys bool) (Report, error) {
	r := Report{Differences: []Difference{}, OnlyA: []string{}, OnlyB: []string{}}
	a, b := sideOf(cardA), sideOf(cardB)
	r.LacksKeys = keys && !a.hasKeys && !b.hasKeys
	all := maps.Clone(a.byName)
	maps.Copy(all, b.byName)
	for _, path := range slices.Sorted(maps.Keys(all)) {
		name, fileA, fileB := all[path].Name.OnAnyCard(), a.has(path), b.has(path)
		switch {
		case fileA == nil && fileB == nil:
		case name.Row.Secret && !keys:
			r.LeftKeysOut = true
		case fileA != nil && fileB != nil:
			if name.Path.IsADF() && !a.GuessesPINs && !b.GuessesPINs && pinsDiffer(fileA.FCP, fileB.FCP) {
				r.otherPINs = append(r.otherPINs, path)
			}
			if err := r.compareFile(name, fileA, fileB); err != nil {
				return r, err
			}
		case fileA != nil && b.mayHave(name):
			r.unreadInB = append(r.unreadInB, path)
		case fileB != nil && a.mayHave(name):
			r.unreadInA = append(r.unreadInA, path)
		case fileA != nil:
			r.OnlyA = append(r.OnlyA, path)
		default:
			r.OnlyB = append(r.OnlyB, path)
		}
	}
	r.OnlyA, r.OnlyB = withoutParents(r.OnlyA), withoutParents(r.OnlyB)
	r.unreadInA, r.unreadInB = withoutParents(r.unreadInA), withoutParents(r.unreadInB)
	r.NotCompared = append([]string{}, slices.Concat(r.unreadInA, r.unreadInB, r.unreadInBoth)...) // in JSON, never null
	slices.Sort(r.NotCompared)
	return r, nil
}

// pinsDiffer reports whether two ADFs are known to differ in whether their PIN is enabled (TS 102 221 9.5.2).
func pinsDiffer(a, b *apdu.FCP) bool {
	var enabled []bool
	for _, fcp := range []*apdu.FCP{a, b} {
		if fcp == nil {
			return false
		}
		if i := slices.IndexFunc(fcp.Keys, func(k apdu.KeyStatus) bool { return k.Key == fcp.UserVerification().PIN }); i >= 0 {
			enabled = append(enabled, fcp.Keys[i].Enabled)
		}
	}
	return len(enabled) == 2 && enabled[0] != enabled[1]
}

// withoutParents leaves out each DF of which a file is among the names.
func withoutParents(names []string) []string {
	isParent := map[string]bool{}
	for _, name := range names {
		isParent[path.Dir(name)] = true
	}
	return slices.DeleteFunc(names, func(name string) bool { return isParent[name] })
}
