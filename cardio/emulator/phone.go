package emulator

import (
	"fmt"

	"hpsimfs/codec"
)

// A card with an ISIM is one for a phone, so its USIM has what a phone needs for LTE and 5G too.

// phoneFile is an EF of such a card. It is blank, but for the fields of its JSON.
type phoneFile struct {
	name          string
	rule          int
	size, records int // the size is that of a record, if there are any
	fields        string
}

// isimFiles are those of TS 31.103 4.2, with the sizes of a sysmoISIM's.
var isimFiles = []phoneFile{
	{name: "EF_IMPI", rule: ruleByPIN, size: 128},
	{name: "EF_DOMAIN", rule: ruleByPIN, size: 50},
	{name: "EF_IMPU", rule: ruleByPIN, size: 128, records: 2},
	{name: "EF_IST", rule: ruleByPIN, size: 3, fields: `"services":[]`},
	{name: "EF_P-CSCF", rule: ruleByPIN, size: 128, records: 2},
	{name: "EF_AD", rule: ruleOpen, size: 3, fields: `"operation_mode":"normal","specific_facilities":false,"additional_info":"0000"`},
}

// fiveGSFiles are those of TS 31.102 4.4.11.
var fiveGSFiles = []phoneFile{
	{name: "EF_5GS3GPPLOCI", rule: ruleByPhone, size: 20},
	{name: "EF_5GSN3GPPLOCI", rule: ruleByPhone, size: 20},
	{name: "EF_5GS3GPPNSC", rule: ruleByPhone, size: 57, records: 1},
	{name: "EF_5GSN3GPPNSC", rule: ruleByPhone, size: 57, records: 1},
	{name: "EF_5GAUTHKEYS", rule: ruleByPhone, size: 68},
	{name: "EF_SUCI_Calc_Info", rule: ruleByPIN, size: 100},
	{name: "EF_Routing_Indicator", rule: ruleByPIN, size: 4},
}

// phoneUSIM adds files of TS 31.102 4.2. Its lists name the IMSI's home network.
func (l *layout) phoneUSIM(adf codec.Path, s Settings) {
	const mccLength = 3
	home := fmt.Sprintf(`"mcc":%q,"mnc":%q`, s.IMSI[:mccLength], s.IMSI[mccLength:mccLength+s.MNCLength])
	homeWithAcT := `"plmns":[{` + home + `,"technologies":["ng-ran","e-utran","utran"]}]`
	l.phoneFiles(adf, []phoneFile{
		{name: "EF_UST", rule: ruleByPIN, size: 17, fields: `"services":[12,20,42,43,71,85,122,123]`},
		{name: "EF_Keys", rule: ruleByPhone, size: 33},
		{name: "EF_KeysPS", rule: ruleByPhone, size: 33},
		{name: "EF_PLMNwAcT", rule: ruleByPhone, size: 40, fields: homeWithAcT},
		{name: "EF_OPLMNwAcT", rule: ruleByPIN, size: 40, fields: homeWithAcT},
		{name: "EF_HPLMNwAcT", rule: ruleByPIN, size: 10, fields: homeWithAcT},
		{name: "EF_EHPLMN", rule: ruleByPIN, size: 12, fields: `"plmns":[{` + home + `}]`},
		{name: "EF_FPLMN", rule: ruleByPhone, size: 12},
		{name: "EF_LOCI", rule: ruleByPhone, size: 11},
		{name: "EF_PSLOCI", rule: ruleByPhone, size: 14},
		{name: "EF_EPSLOCI", rule: ruleByPhone, size: 18},
		{name: "EF_EPSNSC", rule: ruleByPhone, size: 54, records: 1},
		{name: "EF_SMSP", rule: ruleByPhone, size: 40, records: 1},
	})
	fiveGS, _ := codec.Resolve(adf, "DF_5GS")
	l.df(fiveGS)
	l.phoneFiles(fiveGS, fiveGSFiles)
}

func (l *layout) phoneFiles(df codec.Path, files []phoneFile) {
	for _, f := range files {
		path, _ := codec.Resolve(df, f.name)
		switch {
		case f.records > 0:
			l.records(path, f.rule, f.size, make([][]byte, f.records))
		case f.fields == "":
			l.transparent(path, f.rule, codec.Blank(f.size))
		default:
			content, err := codec.Describe(path).Codec.Apply(codec.Blank(f.size), []byte("{"+f.fields+"}"), codec.Context{})
			l.transparent(path, f.rule, l.keepError(content, err))
		}
	}
}
