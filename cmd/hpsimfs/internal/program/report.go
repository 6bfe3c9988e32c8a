package program

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"hpsimfs/cardio"
	"hpsimfs/cmd/hpsimfs/internal/check"
	"hpsimfs/cmd/hpsimfs/internal/restore"
	"hpsimfs/codec/text"
)

// Result is the outcome for one card.
type Result string

// The results.
const (
	Pass    Result = "pass"
	Fail    Result = "fail"
	Planned Result = "planned" // by a dry run, which found nothing in the way
)

// KeyState says what became of a card's keys.
type KeyState string

// The states of the keys.
const (
	KeysUntouched KeyState = "untouched"
	KeysHeld      KeyState = "held" // the card proved that it had them already
	KeysPlanned   KeyState = "planned"
	KeysUnproved  KeyState = "unproved" // they may be written in part, or not work
	KeysWritten   KeyState = "written"  // and proved in each application
)

// Report is what was done to one card. It holds no key.
type Report struct {
	Result   Result   `json:"result"`
	ICCID    string   `json:"iccid"`
	IMSI     *string  `json:"imsi"`
	Line     *int     `json:"line"`
	CardType *string  `json:"card_type"`
	Planned  []string `json:"planned"`
	Written  []string `json:"written"`
	Keys     KeyState `json:"keys"`

	// The command line turns Notes, Check and Err into text, and adds them to the JSON.
	Notes []error       `json:"-"`
	Check *check.Report `json:"-"`
	// Err is why the card failed, unless its check did.
	Err error `json:"-"`
	// SharesICCID says that an earlier card had the same ICCID.
	SharesICCID bool `json:"-"`
	begun       bool // a write may have been sent
}

func newReport(iccid string) Report {
	return Report{ICCID: iccid, Planned: []string{}, Written: []string{}, Keys: KeysUntouched}
}

// Unreachable returns the report for a card that could not be used at all.
func Unreachable(err error) Report {
	r := newReport("")
	r.conclude(err, false)
	return r
}

func orNull(s string) *string {
	if s == "" {
		return nil
	}
	return new(text.Printable(s))
}

func (r *Report) conclude(err error, dryRun bool) {
	switch {
	case cardio.ReasonOf(err) == cardio.Interrupted && !r.begun:
		err = cardio.Interrupted.Errorf("interrupted; nothing was written")
	case err != nil && !r.begun:
		err = fmt.Errorf("%w; nothing was written", err)
	case errors.Is(err, restore.ErrTwoContents) && r.Keys != KeysUnproved: // a second run would not help
	case err != nil && r.Keys == KeysUnproved:
		err = fmt.Errorf("%w; THE CARD'S KEYS ARE NOT PROVED; run program on it again", err)
	case err != nil:
		err = fmt.Errorf("%w; the card is not finished; run program on it again", err)
	}
	r.Err = err
	switch {
	case err == nil && dryRun:
		r.Result = Planned
	case err == nil && r.Check.Result == check.Pass:
		r.Result = Pass
	default:
		r.Result = Fail
	}
	if r.Keys == KeysPlanned && r.Result != Planned {
		r.Keys = KeysUntouched
	}
}

var keyWords = map[KeyState]string{
	KeysUntouched: "keys untouched",
	KeysHeld:      "it had the keys already",
	KeysPlanned:   "the keys among them",
	KeysUnproved:  "KEYS NOT PROVED",
	KeysWritten:   "keys written, and proved in each application",
}

// Summary returns one line for the card. For a failure it names what was written.
func (r Report) Summary() string {
	parts := []string{"card " + cmp.Or(r.ICCID, "without an ICCID")}
	if r.CardType != nil {
		parts = append(parts, *r.CardType)
	}
	if r.Line != nil {
		parts = append(parts, fmt.Sprintf("line %d", *r.Line))
	}
	if r.IMSI != nil {
		parts = append(parts, "IMSI "+*r.IMSI)
	}
	done := fmt.Sprintf("files written: %d", len(r.Written))
	if r.Result == Planned {
		done = fmt.Sprintf("files to write: %d", len(r.Planned))
	}
	if r.Result == Fail && len(r.Written) > 0 {
		done += " (" + strings.Join(r.Written, ", ") + ")"
	}
	done += "; " + keyWords[r.Keys]
	if r.Result == Pass {
		done += r.Check.Warnings()
	}
	return text.Printable(fmt.Sprintf("%-7s %s: %s", strings.ToUpper(string(r.Result)), strings.Join(parts, ", "), done))
}

// Cause says why the card failed, or is nil if it did not.
func (r Report) Cause() error {
	if r.Err != nil || r.Result != Fail {
		return r.Err
	}
	if failed := r.Check.Names(check.Fail, check.NotChecked); len(failed) > 0 {
		return fmt.Errorf("these checks did not pass: %s", strings.Join(failed, ", "))
	}
	return fmt.Errorf("%w%s", StrictError{errors.New("a warning counts as a failure")}, r.Check.Warnings())
}
