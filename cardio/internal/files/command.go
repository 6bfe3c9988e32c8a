package files

import (
	"fmt"

	"hpsimfs/cardio/internal/cache"
	"hpsimfs/cardio/internal/link"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

// subject is a file as the link's trace sees it.
type subject struct{ codec.Path }

func (s subject) Harmless() bool { return codec.Harmless(s.Path) }

// unknownSubject stands for the file of a command that the user has composed. The file is
// not known, so a trace hides the data.
type unknownSubject struct{}

func (unknownSubject) String() string { return "(sent by apdu)" }
func (unknownSubject) Harmless() bool { return false }

// Send sends a command that concerns a file, or the MF if it concerns none. It selects
// nothing, and repeats nothing. The error is nil if the card answered, even with a refusal.
func (f *Files) Send(cmd apdu.Command, p codec.Path) (link.Outcome, error) {
	return f.send(cmd, subject{p})
}

// SendUserCommand is Send for a command that the user has composed. Afterwards nothing that is known of the card is trusted.
func (f *Files) SendUserCommand(cmd apdu.Command) (link.Outcome, error) {
	defer f.ForgetAfter(cache.UserCommand)
	return f.send(cmd, unknownSubject{})
}

func (f *Files) send(cmd apdu.Command, about link.Subject) (link.Outcome, error) {
	if f.restarted {
		return link.Outcome{Kind: link.Gone}, ErrRestarted
	}
	return f.receive(cmd, f.link.Send(cmd, about))
}

// receive notes a proactive command, and makes the error of an outcome without a status word.
func (f *Files) receive(cmd apdu.Command, o link.Outcome) (link.Outcome, error) {
	if o.Proactive > 0 {
		f.Proactive = o.Proactive
	}
	switch o.Kind {
	case link.Garbled, link.Gone:
		return o, MarkInconclusive(o.Err)
	case link.Unknown:
		return o, UnknownOutcomeError{fmt.Errorf("%s was sent, but its outcome is unknown, and it is not sent again: %w", cmd.INS, o.Err)}
	default:
		return o, nil
	}
}

// Command is a command, and the file or the application that it concerns.
type Command struct {
	Path   codec.Path
	Record int // that a read asks for
	APDU   apdu.Command

	check func(data []byte) error // unless nil, refuses data that cannot be the answer
}

// SendWithRetry is like Send, but sends once more if the answer is faulty. A command that
// can change the card is never repeated.
func (f *Files) SendWithRetry(cmd Command) (link.Outcome, error) {
	o, err := f.sendAndCheck(cmd)
	if link.Repeatable(cmd.APDU) && f.isFaulty(cmd, o, err) {
		return f.sendAndCheck(cmd)
	}
	return o, err
}

func (f *Files) sendAndCheck(cmd Command) (link.Outcome, error) {
	o, err := f.Send(cmd.APDU, cmd.Path)
	if o.Kind == link.Done && cmd.check != nil {
		return o, cmd.check(o.Data)
	}
	return o, err
}

// isFaulty reports whether an answer is too unlikely to be believed the first time.
func (f *Files) isFaulty(cmd Command, o link.Outcome, err error) bool {
	switch {
	case o.Kind == link.Done:
		return err != nil
	case o.Kind == link.Garbled:
		return o.Cause != link.Endless
	case o.Cause == link.NoSuchFile:
		return cmd.APDU.INS == apdu.Select && f.cache.Expected(cmd.Path)
	default:
		return o.Cause == link.Fault || o.Cause == link.NoSuchRecord // only a record that the FCP counts is asked for
	}
}

// Run selects a command's file, and calls SendWithRetry. If the card refuses the command, the error is a [Refusal].
func (f *Files) Run(cmd Command) ([]byte, error) {
	ch, err := f.makeCurrent(cmd.Path)
	if err != nil {
		return nil, err
	}
	cmd.APDU = cmd.APDU.OnChannel(ch.number)
	o, err := f.SendWithRetry(cmd)
	if o.Kind == link.Refused {
		return nil, &Refusal{o, cmd}
	}
	return o.Data, err
}

// Diagnose looks for a restart or a lost selection behind a refusal. It reports whether the selection may be
// lost, in which case the next command selects anew. Only the caller knows whether the command relied on a key.
func (f *Files) Diagnose(r *Refusal, reliedOnKey bool) (selectionLost bool) {
	if r.Cause == link.WrongMAC || r.Cause == link.Deactivated {
		return false // only a card that knows what is selected says these
	}
	// A key that is not verified is the most common cause of a refusal, and gets no further APDU.
	plainlyLocked := r.Cause == link.NotPermitted && !reliedOnKey && r.Path.Depth() > 0
	if plainlyLocked || f.CheckRestart() {
		return false
	}
	switch r.Cause {
	case link.ChannelClosed:
		f.second = channel{}
	case link.SelectionLost, link.ConditionsUnmet:
	case link.NoSuchFile: // the file was there when it was selected
	default:
		return false
	}
	f.basic.forgetFile()
	f.second.forgetAll() // it may have lost its application too
	return true
}
