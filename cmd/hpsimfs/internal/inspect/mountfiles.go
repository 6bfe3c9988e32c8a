package inspect

import (
	"encoding/hex"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"golang.org/x/sys/unix"

	"hpsimfs/cardio"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

// name returns a file's name in the mount. The path alone does not show that its application is named ADF_USIM_2, say.
func (m *Mount) name(p codec.Path) string {
	for _, app := range m.listed {
		if app.Path == p.Root() {
			return "MF/" + app.Name + strings.TrimPrefix(p.String(), p.Root().String())
		}
	}
	return p.String()
}

// attribute returns one of a file's extended attributes.
func (m *Mount) attribute(p codec.Path, attribute string) (string, error) {
	name := m.name(p)
	value := make([]byte, 4<<10)
	n, err := unix.Getxattr(filepath.Join(m.dir, name), "user.hpsim."+attribute, value)
	if errors.Is(err, unix.ENODATA) {
		return "", cardio.CardError.Errorf("the mount cannot tell the %s of %s", attribute, name)
	}
	if err != nil {
		return "", m.reasonFor(name, err)
	}
	return string(value[:n]), nil
}

// FCP returns a file's control parameters.
func (m *Mount) FCP(p codec.Path) (apdu.FCP, error) {
	digits, err := m.attribute(p, "fcp")
	if err != nil {
		return apdu.FCP{}, err
	}
	raw, err := hex.DecodeString(digits)
	if err != nil {
		return apdu.FCP{}, err
	}
	return apdu.ParseFCP(raw)
}

// Read returns a record, or for record 0 the whole of a transparent file.
func (m *Mount) Read(p codec.Path, record int) ([]byte, error) {
	name := m.name(p)
	if record > 0 {
		name += fmt.Sprintf("/%03d", record)
	}
	path := filepath.Join(m.dir, name)
	// Asking first keeps a locked file out of last_error, which the mount's other users may be watching.
	if err := unix.Access(path, unix.R_OK); err != nil {
		if fcp, _ := m.FCP(p); fcp.Deactivated {
			return nil, cardio.Deactivated.Errorf("%s is deactivated", name)
		}
		return nil, m.reasonFor(name, err)
	}
	content, err := os.ReadFile(path)
	if err != nil {
		return nil, m.reasonFor(name, err)
	}
	return content, nil
}

// reasonFor turns an errno back into the reason that the mount had for it.
func (m *Mount) reasonFor(name string, err error) error {
	switch {
	case errors.Is(err, unix.ENOENT):
		return cardio.NotFound.Errorf("the card has no %s", name)
	case errors.Is(err, unix.ENOMEDIUM):
		return cardio.NoCard.Errorf("the card was removed or reset")
	case errors.Is(err, unix.EACCES):
		return cardio.PINRequired.Errorf("%s needs a key that the mount's ctl has not been given", name)
	}
	status, statusErr := readStatus(m.dir)
	if statusErr != nil {
		return statusErr
	}
	return cardio.CardError.Errorf("%s: %w", name, status.LastError)
}

// Rules returns the conditions that the mount shows for a file.
func (m *Mount) Rules(p codec.Path) (codec.Rules, error) {
	summary, err := m.attribute(p, "access")
	if err != nil {
		return codec.Rules{}, err
	}
	return codec.ParseSummary(summary)
}
