package codec

import "hpsimfs/codec/internal/ef"

// The types here are the codings that the decoders use, for callers that want a value and not its JSON.

// Services is the content of EF_UST or EF_IST, a bit for each service from 1 (TS 31.102 4.2.8).
// Has(n) reports whether a service is on, and Set(n, on) switches it in place.
type Services = ef.Services

// PLMN is a network: an MCC and an MNC, as digits. The zero value stands for none.
// Bytes codes it (TS 24.008 10.5.1.3), and String gives it as in 001-01.
type PLMN = ef.PLMN

// DecodePLMN reads the network in the three bytes that start b.
func DecodePLMN(b []byte) PLMN { return ef.DecodePLMN(b) }

// PLMNList is the entries in use of a list of networks. All returns their networks.
// Set(i, network) changes one in the content that the list was read from, and frees it for the zero PLMN.
type PLMNList = ef.PLMNList

// DecodePLMNs reads a list of networks alone, such as EF_FPLMN (TS 31.102 4.2.16).
func DecodePLMNs(content []byte) PLMNList { return ef.DecodePLMNs(content) }

// DecodePLMNsWithAcT reads a list of networks with their access technologies, such as EF_PLMNwAcT (TS 31.102 4.2.5).
func DecodePLMNsWithAcT(content []byte) PLMNList { return ef.DecodePLMNsWithAcT(content) }

// SUCIKey is a Scheme with the home network's Public key for it, and that key's ID. The null scheme has no key.
type SUCIKey = ef.SUCIKey

// The values of a [SUCIKey]'s Scheme that the standard defines (TS 24.501 9.11.3.4).
const (
	NullScheme = ef.NullScheme
	ProfileA   = ef.ProfileA // X25519
	ProfileB   = ef.ProfileB // P-256
)

// DecodeSUCIKeys returns the schemes of EF_SUCI_Calc_Info by priority (TS 31.102 4.4.11.8), and the spare keys that no
// scheme names, whose Scheme is 0. With them it returns an error if a terminal could not find or use the key of a scheme.
func DecodeSUCIKeys(content []byte) (offered, spare []SUCIKey, _ error) {
	return ef.DecodeSUCIKeys(content)
}

// SetSUCIKeys returns a content of EF_SUCI_Calc_Info that offers these schemes, the first with the highest priority.
func SetSUCIKeys(content []byte, keys []SUCIKey) ([]byte, error) {
	return ef.SetSUCIKeys(content, keys)
}

// Field is one value in a file's content, or in a record, as a text.
type Field interface {
	// Get returns the value, which is empty if the content is blank.
	Get(content []byte) (string, error)
	// Set returns the content with another value, and with its other fields as they were.
	Set(content []byte, value string) ([]byte, error)
}

// The fields that hold a subscriber's values.
var (
	FieldIMSI             Field = ef.FieldIMSI             // of EF_IMSI
	FieldMNCLength        Field = ef.FieldMNCLength        // of EF_AD: 2 or 3
	FieldProviderName     Field = ef.FieldProviderName     // of EF_SPN
	FieldNumber           Field = ef.FieldNumber           // of EF_MSISDN
	FieldServiceCentre    Field = ef.FieldServiceCentre    // of EF_SMSP
	FieldIdentity         Field = ef.FieldIdentity         // of EF_IMPI, EF_DOMAIN and EF_IMPU
	FieldAddress          Field = ef.FieldAddress          // of EF_P-CSCF
	FieldRoutingIndicator Field = ef.FieldRoutingIndicator // of EF_Routing_Indicator
)
