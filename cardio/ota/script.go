package ota

import (
	"errors"
	"fmt"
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
//	lock APP, unlock APP     APP is hpsim, usim or an AID
type Script struct{ steps []step }

const maxSteps = 200

// exchange sends commands to a card, and returns the responses up to the first error.
type exchange func(commands [][]byte) ([]apdu.Response, error)

// step is one line, or a run of apdu lines.
type step interface {
	run(send exchange, report func(string)) error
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
			return Script{}, fmt.Errorf("a script has at most %d commands", maxSteps)
		}
		if err := s.add(line); err != nil {
			return Script{}, fmt.Errorf("line %d: %w", i+1, err)
		}
	}
	return s, nil
}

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
		return listing{}, nil
	case "lock", "unlock":
		aid, err := codec.ParseApplication(rest)
		if err != nil {
			return nil, err
		}
		return locking{AID: aid, Locked: strings.EqualFold(verb, "lock")}, nil
	case "apdu":
		command, _ := text.ParseHex(rest) // bad hex gives no bytes, which Parse refuses
		if _, err := apdu.Parse(command); err != nil {
			return nil, fmt.Errorf("apdu takes a command in hex: %w", err)
		}
		return rawCommands{command}, nil
	default:
		return nil, errors.New("a line starts with update, apdu, list, lock or unlock")
	}
}

func (s Script) run(send exchange, report func(string)) error {
	for _, step := range s.steps {
		if err := step.run(send, report); err != nil {
			return err
		}
	}
	return nil
}

// all sends commands that must all succeed, and returns the data of the last.
func (send exchange) all(commands ...apdu.Command) ([]byte, error) {
	var encoded [][]byte
	for _, command := range commands {
		encoded = append(encoded, command.Bytes())
	}
	responses, err := send(encoded)
	if err != nil {
		return nil, err
	}
	last := responses[len(responses)-1]
	if len(responses) < len(commands) || !last.SW.Success() {
		return nil, last.SW
	}
	return last.Data, nil
}

type rawCommands [][]byte

// run names a command by its header alone: its data may be a key.
func (commands rawCommands) run(send exchange, report func(string)) error {
	responses, err := send(commands)
	for i, r := range responses {
		if !r.SW.Success() && !r.SW.Warning() {
			return fmt.Errorf("apdu %x: %w", commands[i][:4], r.SW)
		}
		report(strings.TrimSpace(fmt.Sprintf("apdu %x: %s %x", commands[i][:4], r.SW.Hex(), r.Data)))
	}
	return err
}

type listing struct{}

func (listing) run(send exchange, report func(string)) error {
	data, err := send.all(getStatus(nil))
	if err != nil {
		return fmt.Errorf("list: %w", err)
	}
	for _, app := range parseApplications(data) {
		state := "selectable"
		if app.Locked {
			state = "locked"
		}
		report(fmt.Sprintf("list: %x %s", app.AID, state))
	}
	return nil
}

type locking Application

func (l locking) run(send exchange, report func(string)) error {
	name := "unlock " + codec.DirectoryName(l.AID)
	if l.Locked {
		name = "lock " + codec.DirectoryName(l.AID)
	}
	if err := l.apply(send); err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	report(name + ": ok")
	return nil
}

// apply looks the application up first, since SET STATUS needs the whole AID.
func (l locking) apply(send exchange) error {
	data, err := send.all(getStatus(l.AID))
	if err != nil {
		return err
	}
	apps := parseApplications(data)
	if len(apps) != 1 {
		return fmt.Errorf("%d applications match; give the whole AID", len(apps))
	}
	_, err = send.all(setStatus(Application{apps[0].AID, l.Locked}))
	return err
}
