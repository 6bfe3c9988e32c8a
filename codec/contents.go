package codec

import "hpsimfs/codec/internal/ef"

// The functions here serve callers that want a value of a file, and not its JSON.

// Blank returns n bytes of unused content.
func Blank(n int) []byte { return ef.Blank(n) }

// ICCIDSize is the size of EF_ICCID (TS 102 221 13.2).
const ICCIDSize = ef.ICCIDSize

// DecodeICCID reads EF_ICCID. Real cards have hex digits in it, so any content is shown.
func DecodeICCID(content []byte) string { return ef.DecodeICCID(content) }

// EncodeICCID returns the bytes of EF_ICCID. Hex digits and a wrong check digit are accepted.
func EncodeICCID(iccid string) ([]byte, error) { return ef.EncodeICCID(iccid) }

// LuhnValid reports whether an ICCID ends in its check digit (ITU-T E.118).
func LuhnValid(iccid string) bool { return ef.LuhnValid(iccid) }

// DecodeIMSI reads the digits of EF_IMSI (TS 31.102 4.2.2).
func DecodeIMSI(content []byte) (string, error) { return ef.DecodeIMSI(content) }

// EncodeIMSI returns the 9 bytes of EF_IMSI.
func EncodeIMSI(imsi string) ([]byte, error) { return ef.EncodeIMSI(imsi) }

// MNCLength returns the number of MNC digits that EF_AD gives, or 0 if it gives none.
func MNCLength(ad []byte) int { return ef.MNCLength(ad) }

// DirAID returns the AID in a record of EF_DIR, or nil. What follows the AID
// may be damaged: the application can be selected all the same.
func DirAID(record []byte) []byte { return ef.DirAID(record) }

// EncodeDir returns the record of EF_DIR for an application, without padding.
func EncodeDir(aid []byte, label string) []byte { return ef.EncodeDir(aid, label) }

// EncodeAddress returns the object for a domain name or an IP address, without padding.
func EncodeAddress(address string) ([]byte, error) { return ef.EncodeAddress(address) }
