package check

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"hpsimfs/cardio"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

// requirement is what the standard lays down for one file.
type requirement struct {
	fid          apdu.FID
	sfi          byte
	clause       string
	structure    apdu.Structure
	size         int  // 0 for any
	orMore       bool // the size is a minimum
	read, update string
}

// The requirements are written out, rather than shared with the emulator, so that each side can catch the other's mistake.
var (
	mfFiles = []requirement{
		{fid: codec.FIDDir, sfi: 0x1E, clause: "102.221/13.1", structure: apdu.LinearFixed, read: "ALW", update: "ADM"},
		{fid: codec.FIDICCID, sfi: 0x02, clause: "102.221/13.2", structure: apdu.Transparent, size: 10, read: "ALW", update: "NEV"},
		{fid: codec.FIDPL, sfi: 0x05, clause: "102.221/13.3", structure: apdu.Transparent, size: 2, orMore: true, read: "ALW", update: "PIN1"},
		{fid: codec.FIDMFARR, sfi: 0x06, clause: "102.221/13.4", structure: apdu.LinearFixed, read: "ALW", update: "ADM"},
	}
	adfFiles = []requirement{
		{fid: codec.FIDARR, sfi: 0x06, clause: "4.2.1", structure: apdu.LinearFixed, read: "ALW", update: "ADM"},
		{fid: codec.FIDIMSI, sfi: 0x07, clause: "4.2.2", structure: apdu.Transparent, size: 9, read: "PIN1", update: "ADM"},
		{fid: codec.FIDAD, sfi: 0x03, clause: "4.2.3", structure: apdu.Transparent, size: 4, orMore: true, read: "ALW", update: "ADM"},
	}
)

func (c *checker) checkStandard() {
	c.checkApplication()
	c.checkDir()
	c.checkKeyReferences()
	for _, r := range mfFiles {
		c.checkFile(codec.MF.Child(r.fid), r)
	}
	c.about("102.221/13.2", "ICCID check digit").advisory().expect(codec.LuhnValid(c.ICCID), "a valid Luhn digit", c.ICCID)
	for _, r := range adfFiles {
		c.checkFile(c.adf.Child(r.fid), r)
	}
	c.checkIMSI()
	c.checkAD()
}

func (c *checker) checkApplication() {
	s := c.about("5.1.1.1", "HPSIM application")
	aid := c.adf.AID()
	expected := fmt.Sprintf("an AID that starts %x", codec.HPSIM.Prefix())
	found := fmt.Sprintf("%x", aid)
	switch {
	case codec.KindOf(aid) == codec.HPSIM:
		s.record(Pass, expected, found, "")
	case c.AnyApplication && c.Strict: // a warning would fail every USIM
		s.recordReason(Pass, expected, found, ChosenApplicationError{errors.New("it is the application that was asked for")})
	case c.AnyApplication:
		s.record(Warn, expected, found, "")
	default:
		s.recordReason(Fail, expected, found, NotHPSIMError{errors.New("this is a USIM")})
	}
}

func (c *checker) checkDir() {
	s := c.about("5.0", "application in EF_DIR")
	dir := codec.MF.Child(codec.FIDDir)
	fcp, fault := c.card.FCP(dir)
	for n := 1; n <= fcp.Records; n++ {
		record, err := c.card.Read(dir, n)
		if slices.Equal(codec.DirAID(record), c.adf.AID()) {
			s.expect(true, "a record", "record "+strconv.Itoa(n))
			return
		}
		fault = cmp.Or(fault, err)
	}
	if fault != nil && !errors.Is(fault, cardio.NotFound) {
		s.unreadable(fault)
		return
	}
	s.expect(false, "a record", "no record")
}

func (c *checker) checkKeyReferences() {
	s := c.about("6.1", "key references")
	adf, err := c.card.FCP(c.adf)
	if err != nil {
		s.unreadable(err)
		return
	}
	var names []string
	for _, k := range adf.Keys {
		names = append(names, k.Key.String())
	}
	hasPIN1 := slices.ContainsFunc(adf.Keys, func(k apdu.KeyStatus) bool { return k.Key == apdu.PIN1 })
	s.expect(hasPIN1, "PIN1", cmp.Or(strings.Join(names, ", "), "none"))
}

func (c *checker) checkFile(p codec.Path, r requirement) {
	name := strings.TrimPrefix(p.String(), "MF/")
	fcp, err := c.card.FCP(p)
	present := c.about(r.clause, name+" present")
	if p.Root() == codec.MF {
		present.clause = "4.1"
	}
	switch {
	case errors.Is(err, cardio.NotFound):
		present.expect(false, "the file "+r.fid.String(), "none")
		return
	case err != nil:
		present.unreadable(err)
		return
	case fcp.Deactivated:
		present.expect(false, "an activated file", "a deactivated one")
	default:
		present.record(Pass, "", "", "")
	}
	about := func(what string) subject {
		s := c.about(r.clause, name+" "+what)
		if p.Root() == codec.MF {
			return s.advisory()
		}
		return s
	}
	about("structure").expect(fcp.Structure == r.structure, string(r.structure), string(fcp.Structure))
	if r.size > 0 {
		expected := fmt.Sprintf("%d bytes", r.size)
		if r.orMore {
			expected += " or more"
		}
		fits := fcp.Size == r.size || (r.orMore && fcp.Size > r.size)
		about("size").expect(fits, expected, fmt.Sprintf("%d bytes", fcp.Size))
	}
	if r.fid == codec.FIDARR && codec.KindOf(p.AID()) == codec.USIM {
		r.sfi = 0x17 // TS 31.102 4.2.55
	}
	about("SFI").expect(fcp.SFI == r.sfi, sfiText(r.sfi), sfiText(fcp.SFI))
	c.checkAccess(about("access conditions"), p, r)
}

func sfiText(sfi byte) string {
	if sfi == 0 {
		return "none"
	}
	return fmt.Sprintf("%02x", sfi)
}

func (c *checker) checkAccess(s subject, p codec.Path, r requirement) {
	rules, err := c.card.Rules(p)
	if err != nil {
		s.unreadable(err)
		return
	}
	ok := conforms(rules.Condition(codec.Read), r.read) && conforms(rules.Condition(codec.Update), r.update) &&
		conforms(rules.Condition(codec.Activate), "ADM") && conforms(rules.Condition(codec.Deactivate), "ADM")
	s.expect(ok, fmt.Sprintf("read=%s update=%s activate=ADM deactivate=ADM", r.read, r.update), rules.Summary(r.structure))
}

// conforms judges a condition by the keys that meet it, so "PIN1 or ADM1" is a PIN condition, and any of the issuer's keys is ADM.
func conforms(c codec.Condition, required string) bool {
	anyone := c.Met(func(apdu.KeyRef) bool { return false })
	user := c.Met(func(k apdu.KeyRef) bool { return !k.IsADM() })
	switch required {
	case "ALW":
		return anyone
	case "PIN1":
		return !anyone && c.Met(func(k apdu.KeyRef) bool { return k == apdu.PIN1 })
	case "ADM":
		return !anyone && !user && c.Met(apdu.KeyRef.IsADM)
	default:
		return !anyone && !c.Met(func(apdu.KeyRef) bool { return true })
	}
}

func (c *checker) readIMSI() (string, error) {
	content, err := c.card.Read(c.adf.Child(codec.FIDIMSI), 0)
	if err != nil {
		return "", err
	}
	imsi, err := codec.DecodeIMSI(content)
	if err != nil {
		return "", fmt.Errorf("expected an IMSI, found %x: %w", content[:min(len(content), 16)], err)
	}
	return imsi, nil
}

func (c *checker) checkIMSI() {
	s := c.about("4.2.2", "IMSI")
	imsi, err := c.readIMSI()
	if err != nil {
		s.unreadable(err)
		return
	}
	c.IMSI = imsi
	s.record(Pass, "", imsi, "")
}

func (c *checker) checkAD() {
	mode := c.about("4.2.3", "operation mode")
	length := c.about("4.2.3", "MNC length")
	ad, err := c.card.Read(c.adf.Child(codec.FIDAD), 0)
	if err != nil {
		mode.unreadable(err)
		length.unreadable(err)
		return
	}
	byteAt := func(i int) string {
		if i >= len(ad) {
			return "none"
		}
		return fmt.Sprintf("%02x", ad[i])
	}
	mode.expect(slices.Contains([]string{"00", "80", "01", "81", "02"}, byteAt(0)), "00, 80, 01, 81 or 02", byteAt(0))
	length.expect(codec.MNCLength(ad) > 0, "02 or 03", byteAt(3))
}
