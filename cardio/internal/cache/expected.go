package cache

import (
	"slices"
	"strings"

	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

// usual names the files that each kind of DF must have, or nearly always has.
var usual = map[string]string{
	"MF":                "EF_DIR EF_ICCID EF_PL EF_ARR",                            // TS 102 221 13
	string(codec.HPSIM): "EF_ARR EF_IMSI EF_AD",                                    // TS 31.104 4.2
	string(codec.ISIM):  "EF_ARR EF_AD EF_IMPI EF_DOMAIN EF_IMPU EF_IST EF_P-CSCF", // TS 31.103 4.2
	string(codec.USIM): "EF_ARR EF_IMSI EF_AD EF_Keys EF_KeysPS EF_HPPLMN EF_UST EF_START-HFN EF_THRESHOLD " +
		"EF_PSLOCI EF_ACC EF_FPLMN EF_LOCI EF_ECC EF_NETPAR", // TS 31.102 4.2
	"DF_TELECOM":   "DF_PHONEBOOK",                                                                        // TS 31.102 4.6.2
	"DF_PHONEBOOK": "EF_PBR",                                                                              // 4.4.2.1
	"DF_GSM":       "EF_LP EF_IMSI EF_Kc EF_HPPLMN EF_SST EF_BCCH EF_ACC EF_FPLMN EF_LOCI EF_AD EF_Phase", // TS 51.011 10.3
}

// besideUSIM names the DFs that a card with a USIM nearly always has. Each holds dozens of files.
const besideUSIM = "DF_TELECOM DF_GSM"

// ofService names the files that a USIM has if a service of its EF_UST is on (TS 31.102 4.2, 4.4).
// A file that takes two services stands under one of them, since a wrong guess costs only a SELECT.
var ofService = map[int]string{
	1: "DF_PHONEBOOK", 2: "EF_FDN EF_EST", 3: "EF_EXT2", 4: "EF_SDN", 5: "EF_EXT3", 6: "EF_BDN EF_CMI EF_EST", 7: "EF_EXT4",
	8: "EF_OCI EF_OCT", 9: "EF_ICI EF_ICT", 10: "EF_SMS EF_SMSS", 11: "EF_SMSR", 12: "EF_SMSP", 13: "EF_ACM EF_ACMmax EF_PUCT",
	14: "EF_CCP2", 15: "EF_CBMI", 16: "EF_CBMIR", 17: "EF_GID1", 18: "EF_GID2", 19: "EF_SPN", 20: "EF_PLMNwAcT",
	21: "EF_MSISDN", 24: "EF_eMLPP", 25: "EF_AAeM", 27: "DF_GSM-ACCESS EF_Kc EF_KcGPRS", 29: "EF_CBMID", 34: "EF_EST",
	35: "EF_ACL EF_EST", 36: "EF_DCK", 37: "EF_CNL", 39: "EF_CPBCCH", 40: "EF_InvScan", 41: "DF_MExE", 42: "EF_OPLMNwAcT",
	43: "EF_HPLMNwAcT", 44: "EF_EXT5", 45: "EF_PNN", 46: "EF_OPL", 47: "EF_MBDN EF_MBI", 48: "EF_MWIS", 49: "EF_CFIS",
	51: "EF_SPDI", 52: "EF_MMSN EF_MMSICP EF_MMSUP", 53: "EF_EXT8", 55: "EF_MMSUCP", 56: "EF_NIA", 57: "EF_VGCS EF_VGCSS",
	58: "EF_VBS EF_VBSS", 59: "DF_WLAN", 64: "EF_VGCSCA", 65: "EF_VBSCA", 68: "EF_GBABP EF_GBANL", 69: "EF_MSK EF_MUK",
	71: "EF_EHPLMN", 73: "EF_EHPLMNPI", 74: "EF_LRPLMNSI", 76: "EF_NAFKCA", 78: "EF_SPNI", 79: "EF_PNNI", 80: "EF_NCP-IP",
	85: "EF_EPSLOCI EF_EPSNSC", 86: "DF_HNB EF_ACSGL EF_CSGT EF_HNBN", 90: "DF_HNB EF_OCSGL EF_OCSGT EF_OHNBN",
	95: "EF_UICCIARI", 96: "EF_NASCONFIG", 97: "EF_PWS", 99: "EF_FDNURI EF_BDNURI EF_SDNURI", 101: "DF_ProSe",
	107: "EF_ePDGId EF_ePDGSelection", 108: "DF_ACDC", 111: "EF_ePDGIdEm EF_ePDGSelectionEm", 114: "EF_FromPreferred",
	115: "EF_IMSConfigData", 116: "DF_TV EF_TVCONFIG", 117: "EF_3GPPPSDATAOFF", 118: "EF_3GPPPSDATAOFFservicelist",
	120: "EF_XCAPConfigData", 122: "DF_5GS EF_5GS3GPPLOCI EF_5GSN3GPPLOCI EF_5GS3GPPNSC EF_5GSN3GPPNSC",
	123: "DF_5GS EF_5GAUTHKEYS", 124: "DF_5GS EF_SUCI_Calc_Info EF_Routing_Indicator", 126: "DF_5GS EF_UAC_AIC",
	129: "DF_5GS EF_OPL5G", 130: "DF_5GS EF_SUPI_NAI", 132: "DF_5GS EF_URSP", 134: "EF_MuDMiDConfigData", 135: "DF_5GS EF_TN3GPPSNN",
}

const fidUST apdu.FID = 0x6F38

// Expect notes that the card should have a file. No event makes that stale.
func (c *Cache) Expect(p codec.Path) {
	if !c.expected[p] {
		c.expected[p] = true
		c.file(p).missing = nil // an earlier miss rests on a single "not found"
	}
}

// Expected reports whether one "not found" is too little to show that the card lacks a file.
func (c *Cache) Expected(p codec.Path) bool {
	return c.expected[p] || p == codec.MF || c.isUsual(p) || c.isOfService(p) || c.isOfMaker(p)
}

func isAmong(names string, p codec.Path) bool {
	return slices.Contains(strings.Fields(names), codec.Describe(p).Name)
}

func (c *Cache) isUsual(p codec.Path) bool {
	switch df := p.Parent(); {
	case df == codec.MF:
		return isAmong(usual["MF"], p) || isAmong(besideUSIM, p) && c.expectsUSIM()
	case df.IsADF():
		return isAmong(usual[string(codec.KindOf(df.AID()))], p)
	default:
		return c.expected[df] && isAmong(usual[codec.Describe(df).Name], p)
	}
}

func (c *Cache) expectsUSIM() bool {
	for p := range c.expected {
		if codec.KindOf(p.AID()) == codec.USIM {
			return true
		}
	}
	return false
}

// isOfService reports whether EF_UST promises a file. It uses only a cached EF_UST, such as one that a backup has read.
func (c *Cache) isOfService(p codec.Path) bool {
	if codec.KindOf(p.AID()) != codec.USIM {
		return false
	}
	ust, _ := c.Content(p.Root().Child(fidUST), 0)
	for service, names := range ofService {
		if codec.Services(ust).Has(service) && isAmong(names, p) {
			return true
		}
	}
	return false
}

// isOfMaker reports whether a file is specific to the card's maker, or is the DF of such a
// file. Those files hold the card's keys.
func (c *Cache) isOfMaker(p codec.Path) bool {
	return slices.ContainsFunc(codec.Makers(), func(maker codec.Maker) bool {
		isRow := slices.ContainsFunc(maker.Catalogue(p.Parent()), func(f codec.File) bool { return f.FID == p.FID() })
		holdsRows := !p.IsADF() && len(maker.Catalogue(p)) > 0
		return c.expected[maker.Marker] && c.Miss(maker.Marker) == nil && (isRow || holdsRows)
	})
}
