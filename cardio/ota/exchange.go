package ota

import (
	"errors"
	"fmt"

	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

// recipient is the application on the card that a script is for.
type recipient struct {
	mediaType string
	aid       []byte // empty for the security domain that runs TLS
}

// remoteCard sends the commands of a [Script] to the right application on a card.
type remoteCard struct {
	send    func(to recipient, commands [][]byte) ([]apdu.Response, error)
	targets Targets
}

// exchange sends commands as one script, and returns the responses of those that ran: one at least.
type exchange func(commands [][]byte) ([]apdu.Response, error)

// fileManager returns the exchange for the files of the MF, or of an ADF (TS 102 226 7.2, 7.3).
func (c remoteCard) fileManager(root codec.Path) exchange {
	manager := c.targets.managerOf(root)
	return func(commands [][]byte) ([]apdu.Response, error) {
		responses, err := c.send(recipient{typeRFM, manager}, commands)
		if errors.Is(err, scriptRefusal(statusUnknownApplication)) {
			return nil, unknownTarget(err, root, manager)
		}
		return responses, err
	}
}

// securityDomain returns the exchange that manages the card's applications (TS 102 226 8).
func (c remoteCard) securityDomain() exchange {
	return func(commands [][]byte) ([]apdu.Response, error) {
		return c.send(recipient{mediaType: typeRAM}, commands)
	}
}

// runAll sends commands that must all run, and returns their responses, which may be warnings.
func (send exchange) runAll(commands ...apdu.Command) ([]apdu.Response, error) {
	var encoded [][]byte
	for _, command := range commands {
		encoded = append(encoded, command.Bytes())
	}
	responses, err := send(encoded)
	if err != nil {
		return nil, err
	}
	for _, r := range responses {
		if halts(r.SW) {
			return nil, r.SW
		}
	}
	return responses, checkAllRan(len(responses), len(commands))
}

// checkAllRan fails for a script that stopped early with no error, as when the card's response was full (TS 102 226 5.2.1.1).
func checkAllRan(ran, sent int) error {
	if ran < sent {
		return fmt.Errorf("the card ran only %d of %d commands", ran, sent)
	}
	return nil
}

// runForData sends commands of which the last must succeed, and returns its data.
func (send exchange) runForData(commands ...apdu.Command) ([]byte, error) {
	responses, err := send.runAll(commands...)
	if err != nil {
		return nil, err
	}
	last := responses[len(responses)-1]
	if !last.SW.Success() {
		return nil, last.SW
	}
	return last.Data, nil
}
