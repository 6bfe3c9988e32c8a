package codec

import (
	"hpsimfs/codec/apdu"
	"hpsimfs/codec/internal/ef"
)

// Maker is a family of cards that has files of its own. Their identifiers may mean anything on
// another card, so the rows hold only for a card that has the marker. None of them is Traceable.
type Maker struct {
	Name   string
	Marker Path // a DF that tells the family from others

	files map[string][]File // with keys as in the catalogue
}

// Makers returns the families whose files have names.
func Makers() []Maker { return []Maker{Sysmoisim, Sysmousim} }

// Catalogue returns the files that the maker adds to those of the standards in a DF.
func (m Maker) Catalogue(df Path) []File {
	// An application of no known kind borrows the HPSIM's rows, but has no key files that we know.
	if df.inApplication() && KindOf(df.AID()) == "" {
		return nil
	}
	return m.files[catalogueKey(df)]
}

// secretEF returns the row of a maker's EF that holds keys, PINs, or the parameters and counters that go with them.
func secretEF(name string, fid apdu.FID) File {
	return File{Name: "EF_" + name, FID: fid, Secret: true}
}

// Sysmoisim is sysmocom's sysmoISIM-SJA2 and SJA5. The names are pySim's.
var Sysmoisim = Maker{
	Name:   "sysmoISIM",
	Marker: MF.Child(0xA515),
	files: map[string][]File{
		"MF": {df("SYSTEM", 0xA515)},
		"MF/a515": {
			secretEF("CHV1", 0x6F01),
			secretEF("ADM1", 0x6F0A),
			secretEF("ADM2", 0x6F0B),
			secretEF("ADM3", 0x6F0C),
			secretEF("ADM4", 0x6F0D),
			secretEF("SIM_AUTH_KEY", 0x6F20).withCodec(decoder{ef.AuthKey2G}),
			secretEF("MILENAGE_CFG", 0x6F21),
			secretEF("0348_KEY", 0x6F22),
			secretEF("0348_COUNT", 0x6F23),
			secretEF("GP_COUNT", 0x6F26),
			secretEF("GP_DIV_DATA", 0x6F27),
			secretEF("CHV2", 0x6F81),
			secretEF("SIM_AUTH_COUNTER", 0xAF24),
		},
		"USIM": {
			secretEF("USIM_AUTH_KEY", 0xAF20).withCodec(decoder{ef.AuthKey}),
			secretEF("USIM_AUTH_KEY_2G", 0xAF22).withCodec(decoder{ef.AuthKey2G}),
			secretEF("USIM_SQN", 0xAF30).withCodec(decoder{ef.SQN}),
			secretEF("GBA_SK", 0xAF31),
			secretEF("GBA_REC_LIST", 0xAF32),
			secretEF("GBA_INT_KEY", 0xAF33),
		},
		"ISIM": {
			secretEF("ISIM_AUTH_KEY", 0xAF20).withCodec(decoder{ef.AuthKey}),
			secretEF("ISIM_AUTH_KEY_2G", 0xAF22).withCodec(decoder{ef.AuthKey2G}),
			secretEF("ISIM_SQN", 0xAF30).withCodec(decoder{ef.SQN}),
		},
		// No source confirms these two. They follow the pattern of the other applications.
		"HPSIM": {
			secretEF("HPSIM_AUTH_KEY", 0xAF20).withCodec(decoder{ef.AuthKey}),
			secretEF("HPSIM_SQN", 0xAF30).withCodec(decoder{ef.SQN}),
		},
	},
}

// Sysmousim is sysmocom's sysmoUSIM-SJS1.
var Sysmousim = Maker{
	Name:   "sysmoUSIM",
	Marker: MF.Child(0x7FCC),
	files: map[string][]File{
		"MF": {df("AUTH", 0x7FCC)},
		"MF/7f20": {
			secretEF("OPC", 0x00F7),
			secretEF("KI", 0x00FF),
		},
		"MF/7fcc": {
			secretEF("AUTH", 0x6F00), // which algorithms the card uses
		},
	},
}
