package subscriber

import (
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strings"

	"hpsimfs/cmd/hpsimfs/internal/sheet"
	"hpsimfs/codec/text"
)

// These functions turn a cell into the text of its field. Their errors name the line.

func readIMSI(row sheet.Row, column sheet.Column) (string, error) {
	if cell, hasColumn := row.Cells[column]; hasColumn && cell == "" {
		return "", fmt.Errorf("line %d has no imsi", row.Line)
	}
	return row.IMSI()
}

// readMSISDN reads an ordinary number as the lists for a network do, and passes on any other, such as one with * or #.
func readMSISDN(row sheet.Row, column sheet.Column) (string, error) {
	if number, err := row.MSISDN(); err == nil {
		return number, nil
	}
	return readNumber(row, column)
}

func readNumber(row sheet.Row, column sheet.Column) (string, error) {
	cell, err := row.Text(column)
	if sheet.IsScientific(cell) {
		return "", fmt.Errorf("line %d: a spreadsheet turned the %s into a number, and digits are lost; %s", row.Line, column, sheet.Cure)
	}
	return cell, err
}

// The forms of the identities for IMS keep a dash or an "n/a" off the card, where no phone could register with it (TS 23.003 13.2 to 13.4).
var (
	readDomain = matching(`^[\pL\d][\pL\d._-]*$`, "is not a domain name")
	readIMPI   = matching(`.@.`, "is not like user@domain")
	readIMPU   = matching(`(?i)^(sips?|tel):.`, "is not a URI that starts with sip: or tel:")
)

func matching(pattern, fault string) func(sheet.Row, sheet.Column) (string, error) {
	form := sheet.Pattern(pattern)
	return func(row sheet.Row, column sheet.Column) (string, error) {
		cell, err := row.Text(column)
		if cell != "" && !form().MatchString(cell) {
			return "", fmt.Errorf("line %d: the %s %s; leave the cell empty for a card without one", row.Line, column, fault)
		}
		return cell, err
	}
}

// readMNCLength ignores the cell if the row has an mnc, whose digits show the length.
func readMNCLength(row sheet.Row, column sheet.Column) (string, error) {
	cell, err := row.Text(column)
	switch {
	case row.Cells[sheet.MNC] != "":
		return "", nil
	case cell != "" && cell != "2" && cell != "3":
		return "", fmt.Errorf("line %d: the mnc_length must be 2 or 3", row.Line)
	default:
		return cell, err
	}
}

// readMNC gives the length of the mnc. If a spreadsheet has dropped its leading zeros, the IMSI shows how many there were (TS 23.003 2.2).
func readMNC(row sheet.Row, column sheet.Column) (string, error) {
	mnc := row.Cells[column]
	imsi, err := row.IMSI()
	fits := func(length int) bool { return strings.HasPrefix(imsi[MCCLength:], fmt.Sprintf("%0*s", length, mnc)) }
	switch {
	case mnc == "":
		return "", nil
	case err != nil:
		return "", err
	case !text.IsDigits(mnc, 1, 3):
		return "", fmt.Errorf("line %d: the mnc is not a number of 2 or 3 digits", row.Line)
	case imsi == "":
		return "", fmt.Errorf("line %d: there is an mnc, but no imsi", row.Line)
	case len(mnc) == 1 && fits(2) && fits(3):
		return "", fmt.Errorf("line %d: the mnc has lost its leading zeros; %s", row.Line, sheet.Cure)
	case len(mnc) < 3 && fits(2):
		return "2", nil
	case fits(3):
		return "3", nil
	default:
		return "", fmt.Errorf("line %d: the IMSI %s does not hold the mnc %s", row.Line, sheet.Shown(imsi), mnc)
	}
}

// accSize is that of EF_ACC, which has a bit for each access class (TS 31.102 4.2.15).
const accSize = 2

func readACC(row sheet.Row, column sheet.Column) (string, error) {
	cell, err := row.Text(column)
	if err != nil || cell == "" {
		return "", err
	}
	acc, _ := text.ParseHex(cell)
	if len(acc) != accSize {
		return "", fmt.Errorf("line %d: the acc is not four hex digits; if it has lost its leading zeros, %s", row.Line, sheet.Cure)
	}
	const class10 = 1 << 10
	if bits := binary.BigEndian.Uint16(acc); bits&class10 != 0 {
		return "", fmt.Errorf("line %d: the acc has class 10, which is for emergency calls and is no card's; without it, the acc is %04x",
			row.Line, bits&^class10)
	}
	return acc.String(), nil
}

// accField is the bytes of EF_ACC in hex, as sheets have them.
type accField struct{}

func (accField) Get(content []byte) (string, error) {
	return hex.EncodeToString(content[:min(len(content), accSize)]), nil
}

func (accField) Set(content []byte, digits string) ([]byte, error) {
	if len(content) < accSize {
		return nil, errors.New("this EF_ACC has fewer than the 2 bytes that it needs")
	}
	acc, err := hex.DecodeString(digits)
	return slices.Concat(acc, content[accSize:]), err
}
