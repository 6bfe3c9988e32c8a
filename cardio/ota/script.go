package ota

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"

	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
	"hpsimfs/codec/text"
)

// Script is what a server does to each card. Its lines are:
//
//	update PATH HEX          a whole file or record
//	update PATH.json OBJECT  the fields that differ, as in the mounted tree
//	apdu HEX                 neighbouring ones share their selection
//	list                     the applications and their states
//	lock APP, unlock APP     APP is hpsim, usim, isim or an AID
type Script struct{ steps []step }

const maxSteps = 200

// step is one line, or a run of apdu lines.
type step interface {
	run(card remoteCard, report func(string)) error
}

// ParseScript reads a script. Blank lines and those that start with # are skipped.
func ParseScript(file []byte) (Script, error) {
	var s Script
	count := 0
	for i, line := range text.Lines(string(text.Decode(file))) {
		if line == "" || line[0] == '#' {
			continue
		}
		count++
		if count > maxSteps {
			return Script{}, fmt.Errorf("the script is over the limit of %d commands", maxSteps)
		}
		if err := s.add(line); err != nil {
			return Script{}, fmt.Errorf("line %d: %w", i+1, err)
		}
	}
	return s, nil
}

// IsEmpty reports whether the script has no commands.
func (s Script) IsEmpty() bool { return len(s.steps) == 0 }

func cutWord(s string) (word, rest string) {
	if i := strings.IndexAny(s, " \t"); i >= 0 {
		return s[:i], strings.TrimSpace(s[i:])
	}
	return s, ""
}

// add reads one line. Commands on neighbouring apdu lines become one step.
func (s *Script) add(line string) error {
	next, err := parseStep(line)
	if err != nil {
		return err
	}
	commands, isRaw := next.(rawCommands)
	if isRaw && len(s.steps) > 0 {
		last := len(s.steps) - 1
		if earlier, ok := s.steps[last].(rawCommands); ok {
			s.steps[last] = append(earlier, commands...)
			return nil
		}
	}
	s.steps = append(s.steps, next)
	return nil
}

func parseStep(line string) (step, error) {
	verb, rest := cutWord(line)
	switch strings.ToLower(verb) {
	case "update":
		return parseUpdate(cutWord(rest))
	case "list":
		if rest != "" {
			return nil, errors.New("list takes nothing after it")
		}
		return listStep{}, nil
	case "lock", "unlock":
		aid, err := codec.ParseApplication(rest)
		if err != nil {
			return nil, err
		}
		return lockStep{AID: aid, Locked: strings.EqualFold(verb, "lock")}, nil
	case "apdu":
		command, _ := text.ParseHex(rest) // bad hex gives no bytes, which Parse refuses
		if _, err := apdu.Parse(command); err != nil {
			return nil, fmt.Errorf("apdu takes a command in hex: %w", err)
		}
		return rawCommands{command}, nil
	default:
		return nil, errors.New("a line must start with update, apdu, list, lock or unlock")
	}
}

func (s Script) run(card remoteCard, report func(string)) error {
	for _, step := range s.steps {
		if err := step.run(card, report); err != nil {
			return err
		}
	}
	return nil
}

type rawCommands [][]byte

// run names a command by its header alone: its data may be a key.
func (commands rawCommands) run(card remoteCard, report func(string)) error {
	send := card.fileManager(codec.MF)
	if managesApplications(commands[0]) {
		send = card.securityDomain()
	}
	responses, err := send(commands)
	if err != nil {
		return err
	}
	for i, r := range responses {
		if halts(r.SW) {
			return fmt.Errorf("apdu %x: %w", commands[i][:4], r.SW)
		}
		report(strings.TrimSpace(fmt.Sprintf("apdu %x: %s %x", commands[i][:4], r.SW.Hex(), r.Data)))
	}
	return checkAllRan(len(responses), len(commands))
}

type listStep struct{}

func (listStep) run(card remoteCard, report func(string)) error {
	entries, err := card.entries(nil)
	if err != nil {
		return fmt.Errorf("list: %w", err)
	}
	for _, e := range entries {
		report(fmt.Sprintf("list: %x %s", e.aid, e.stateName()))
	}
	return nil
}

// entries returns the applications whose AIDs start with a prefix.
func (c remoteCard) entries(prefix []byte) ([]entry, error) {
	data, err := c.securityDomain().runForData(getStatus(prefix))
	if err != nil {
		return nil, err
	}
	return parseEntries(data)
}

type lockStep Application

func (l lockStep) run(card remoteCard, report func(string)) error {
	name := "unlock " + codec.DirectoryName(l.AID)
	if l.Locked {
		name = "lock " + codec.DirectoryName(l.AID)
	}
	if err := l.apply(card); err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	report(name + ": ok")
	return nil
}

// apply looks the application up first, since SET STATUS needs the whole AID,
// and a card refuses a change to the state that the application is in.
func (l lockStep) apply(card remoteCard) error {
	entries, err := card.entries(l.AID)
	if errors.Is(err, apdu.ReferenceNotFound) {
		return fmt.Errorf("the card has no such application: %w", err)
	}
	if err != nil {
		return err
	}
	i := slices.IndexFunc(entries, func(e entry) bool { return bytes.Equal(e.aid, l.AID) })
	if i < 0 && len(entries) != 1 {
		return fmt.Errorf("%d applications match; give the whole AID", len(entries))
	}
	found := entries[max(i, 0)]
	if found.locked() == l.Locked {
		return nil
	}
	_, err = card.securityDomain().runForData(setStatus(Application{found.aid, l.Locked}))
	return err
}
