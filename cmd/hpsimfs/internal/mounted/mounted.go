// Package mounted reaches a card that another hpsimfs has mounted, through the files of that mount.
package mounted

import (
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"golang.org/x/sys/unix"

	"hpsimfs/cardio"
	"hpsimfs/codec/apdu"
	"hpsimfs/codec/text"
	"hpsimfs/fusefs"
)

// Mount is the directory of a mount. Names in it are like MF/ADF_HPSIM/EF_IMSI.
type Mount struct{ dir string }

// Open returns the mount at a directory.
func Open(dir string) (Mount, error) { return Mount{dir}, fusefs.CheckMounted(dir) }

// Status is the part of status.json that describes the card.
type Status struct {
	State       cardio.State `json:"state"`
	Backend     string       `json:"backend"`
	Reader      string       `json:"reader"`
	ATR         text.Hex     `json:"atr"`
	ICCID       string       `json:"iccid"`
	Application string       `json:"application"`
	AID         text.Hex     `json:"aid"`
	PIN         Key          `json:"pin"`
	ADM         Key          `json:"adm"`
	LastError   string       `json:"last_error"`
}

// Key is the state of a PIN or an ADM key.
type Key struct {
	Enabled  bool `json:"enabled"`
	Verified bool `json:"verified"`
	Tries    *int `json:"tries"` // nil if the card does not tell
}

// Status returns the mount's status. It is an error if the mount has no card.
func (m Mount) Status() (Status, error) {
	var s Status
	file, err := os.ReadFile(filepath.Join(m.dir, "status.json"))
	if err != nil {
		return s, cardio.Unavailable.Errorf("the mount does not answer: %w", err)
	}
	if err := json.Unmarshal(file, &s); err != nil {
		return s, fmt.Errorf("status.json: %w", err)
	}
	if len(s.AID) == 0 {
		return s, cardio.NoCard.Errorf("the mount at %s has no card that it can use: %s", m.dir, s.LastError)
	}
	return s, nil
}

// attribute returns one of a file's extended attributes.
func (m Mount) attribute(name, attribute string) (string, error) {
	value := make([]byte, 4<<10)
	n, err := unix.Getxattr(filepath.Join(m.dir, name), "user.hpsim."+attribute, value)
	if errors.Is(err, unix.ENODATA) {
		return "", cardio.CardError.Errorf("the mount cannot tell the %s of %s", attribute, name)
	}
	if err != nil {
		return "", m.explain(name, err)
	}
	return string(value[:n]), nil
}

// FCP returns a file's control parameters.
func (m Mount) FCP(name string) (apdu.FCP, error) {
	digits, err := m.attribute(name, "fcp")
	if err != nil {
		return apdu.FCP{}, err
	}
	raw, err := hex.DecodeString(digits)
	if err != nil {
		return apdu.FCP{}, err
	}
	return apdu.ParseFCP(raw)
}

// Read returns a file's content.
func (m Mount) Read(name string) ([]byte, error) {
	path := filepath.Join(m.dir, name)
	// Asking first keeps a locked file out of last_error, which the mount's other users may be watching.
	if err := unix.Access(path, unix.R_OK); err != nil {
		if fcp, _ := m.FCP(name); fcp.Deactivated {
			return nil, cardio.Deactivated.Errorf("%s is deactivated", name)
		}
		return nil, m.explain(name, err)
	}
	content, err := os.ReadFile(path)
	if err != nil {
		return nil, m.explain(name, err)
	}
	return content, nil
}

// explain gives an errno its reason again.
func (m Mount) explain(name string, err error) error {
	switch {
	case errors.Is(err, unix.ENOENT):
		return cardio.NotFound.Errorf("the card has no %s", name)
	case errors.Is(err, unix.ENOMEDIUM):
		return cardio.NoCard.Errorf("the card was removed or reset")
	case errors.Is(err, unix.EACCES):
		return cardio.PINRequired.Errorf("%s needs a key that the mount's ctl has not been given", name)
	}
	status, statusErr := m.Status()
	if statusErr != nil {
		return statusErr
	}
	return cardio.CardError.Errorf("%s: %s", name, status.LastError)
}

// Applications returns the names of the applications' directories.
func (m Mount) Applications() ([]string, error) {
	mf, err := os.Open(filepath.Join(m.dir, "MF"))
	if err != nil {
		return nil, m.explain("MF", err)
	}
	defer mf.Close()
	names, err := mf.Readdirnames(0) // in the order of EF_DIR
	if err != nil {
		return nil, m.explain("MF", err)
	}
	var applications []string
	for _, name := range names {
		if isADF, _ := filepath.Match("ADF_*", name); isADF {
			applications = append(applications, name)
		}
	}
	return applications, nil
}
