package emulator

import (
	"errors"
	"fmt"
	"slices"

	"hpsimfs/codec"
	"hpsimfs/codec/aka"
	"hpsimfs/codec/apdu"
)

// The records of each EF_ARR of a new card.
const (
	ruleOpen    = 1 + iota // EF_DIR, EF_ARR, EF_AD and the DFs
	ruleByPIN              // EF_IMSI and the address files
	ruleUser               // EF_PL
	ruleLocked             // EF_ICCID
	ruleSecret             // the key files
	ruleByPhone            // what a phone keeps on a USIM
)

// readAndUpdate gives each record's conditions (TS 31.104 4.2; TS 102 221 13).
// Activation and deactivation always take ADM1.
var readAndUpdate = [][2]string{
	ruleOpen - 1:    {"ALW", "ADM1"},
	ruleByPIN - 1:   {"PIN1", "ADM1"},
	ruleUser - 1:    {"ALW", "PIN1"},
	ruleLocked - 1:  {"ALW", "NEV"},
	ruleSecret - 1:  {"ADM1", "ADM1"},
	ruleByPhone - 1: {"PIN1", "PIN1"},
}

// Sizes with bytes to spare for later edits.
const (
	dirRecordLength     = 48
	arrRecordLength     = 64
	addressRecordLength = 128
	msisdnRecordLength  = 34
	languages           = 5
)

// layout builds the files of a new card, and keeps the first error.
type layout struct {
	files []File
	err   error
}

func (s Settings) layout() ([]File, error) {
	if _, err := aka.New(s.Keys); err != nil {
		return nil, err
	}
	if s.MNCLength != 2 && s.MNCLength != 3 {
		return nil, errors.New("the MNC must have 2 or 3 digits")
	}
	if len(s.Applications) == 0 || len(s.Applications) > 16 {
		return nil, errors.New("a new card must have 1 to 16 applications")
	}
	var l layout
	var aids, dir [][]byte
	for i, kind := range s.Applications {
		// The PIX is the application code, then unassigned country and provider codes (TS 101 220 4).
		aids = append(aids, append(kind.Prefix(), 0xFF, 0xFF, 0xFF, 0xFF, 0x89, 0x00, 0x00, 0x00, byte(1+i)))
		dir = append(dir, codec.EncodeDir(aids[i], string(kind)))
	}
	l.df(codec.MF)
	l.records(codec.MF.Child(codec.FIDDir), ruleOpen, dirRecordLength, append(dir, nil))
	l.transparent(codec.MF.Child(codec.FIDICCID), ruleLocked, l.keepError(codec.EncodeICCID(s.ICCID)))
	l.transparent(codec.MF.Child(codec.FIDPL), ruleUser, pad([]byte("en"), 2*languages))
	if s.Programmable {
		l.arr(codec.MF.Child(codec.FIDMFARR), ruleSecret)
		l.systemDF(s.Keys)
	} else {
		l.arr(codec.MF.Child(codec.FIDMFARR), ruleLocked)
	}
	for _, aid := range aids {
		l.application(codec.ADF(aid), s)
	}
	return l.files, l.err
}

// keepError returns an encoder's bytes, and keeps its error if that is the first.
func (l *layout) keepError(b []byte, err error) []byte {
	if l.err == nil {
		l.err = err
	}
	return b
}

func (l *layout) application(adf codec.Path, s Settings) {
	kind := codec.KindOf(adf.AID())
	isPhoneUSIM := kind == codec.USIM && slices.Contains(s.Applications, codec.ISIM)
	l.df(adf)
	switch {
	case isPhoneUSIM:
		l.arr(adf.Child(codec.FIDARR), ruleByPhone)
	case s.Programmable:
		l.arr(adf.Child(codec.FIDARR), ruleSecret)
	default:
		l.arr(adf.Child(codec.FIDARR), ruleByPIN)
	}
	if s.Programmable {
		l.programmableFiles(adf, s.Keys)
	}
	if kind == codec.ISIM {
		l.phoneFiles(adf, isimFiles)
		return
	}
	l.transparent(adf.Child(codec.FIDIMSI), ruleByPIN, l.keepError(codec.EncodeIMSI(s.IMSI)))
	l.transparent(adf.Child(codec.FIDAD), ruleOpen, []byte{0x00, 0x00, 0x00, byte(s.MNCLength)})
	if isPhoneUSIM && l.err == nil { // its lists of networks need a valid IMSI
		l.phoneUSIM(adf, s)
	}
	servers := [][]string{s.HMS, s.SeGW, s.HNBGW}
	if len(slices.Concat(servers...)) == 0 {
		return
	}
	df := adf
	if hpusim, ok := codec.Resolve(adf, "DF_HPUSIM"); ok {
		df = hpusim
		l.df(df)
		var services byte // one bit for each kind of server, in their order
		for i, addresses := range servers {
			if len(addresses) > 0 {
				services |= 1 << i
			}
		}
		hpust, _ := codec.Resolve(df, "EF_HPUST")
		l.transparent(hpust, ruleByPIN, []byte{services})
	}
	for i, name := range []string{"EF_SHMS", "EF_SSeGW", "EF_SHNBGW"} {
		var records [][]byte
		length := addressRecordLength
		for _, address := range servers[i] {
			record := l.keepError(codec.EncodeAddress(address))
			records = append(records, record)
			length = max(length, len(record))
		}
		path, _ := codec.Resolve(df, name)
		l.records(path, ruleByPIN, length, append(records, nil))
	}
}

// systemDF adds the DF that marks a sysmoISIM, with the key for 2G. The emulator never uses that key.
func (l *layout) systemDF(keys aka.Keys) {
	l.df(codec.Sysmoisim.Marker)
	l.keyFile(codec.MF, keys)
}

func (l *layout) keyFile(root codec.Path, keys aka.Keys) {
	path, content, err := codec.Sysmoisim.Keys.New(root, keys)
	l.transparent(path, ruleSecret, l.keepError(content, err))
}

// programmableFiles adds an application's key file, and to a USIM the files that a sheet has columns for.
func (l *layout) programmableFiles(adf codec.Path, keys aka.Keys) {
	const fidACC, fidSPN, fidMSISDN = 0x6F78, 0x6F46, 0x6F40
	l.keyFile(adf, keys)
	if codec.KindOf(adf.AID()) != codec.USIM {
		return
	}
	l.transparent(adf.Child(fidACC), ruleByPIN, []byte{0x00, 0x01})                    // class 0 (TS 31.102 4.2.15)
	l.transparent(adf.Child(fidSPN), ruleOpen, pad([]byte{0x00}, 17))                  // 4.2.12
	l.records(adf.Child(fidMSISDN), ruleByPIN, msisdnRecordLength, [][]byte{nil, nil}) // 4.2.26
}

func pad(b []byte, size int) []byte { return append(b, codec.Blank(size-len(b))...) }

func (l *layout) add(f File, fcp apdu.FCP, rule int) {
	fcp.FID = f.Path.FID()
	fcp.SFI = codec.Describe(f.Path).SFI
	fcp.ARR = codec.FIDARR
	fcp.ARRRecord = rule
	if f.Path.Parent() == codec.MF || f.Path.Parent() == codec.Sysmoisim.Marker {
		fcp.ARR = codec.FIDMFARR
	}
	if f.Path.IsADF() {
		fcp.AID = f.Path.AID()
	}
	if f.Path.FID() == codec.FIDARR && codec.KindOf(f.Path.AID()) == codec.USIM {
		fcp.SFI = 0x17 // TS 31.102 4.2.55
	}
	f.FCP = fcp.Bytes()
	l.files = append(l.files, f)
}

func (l *layout) df(p codec.Path) {
	keys := []apdu.KeyStatus{{Key: apdu.PIN1}, {Key: apdu.ADM1, Enabled: true}}
	l.add(File{Path: p}, apdu.FCP{Structure: apdu.DF, Keys: keys}, ruleOpen)
}

func (l *layout) transparent(p codec.Path, rule int, data []byte) {
	l.add(File{Path: p, Data: data}, apdu.FCP{Structure: apdu.Transparent, Size: len(data)}, rule)
}

func (l *layout) records(p codec.Path, rule, length int, records [][]byte) {
	if length > apdu.MaxData || len(records) >= 0xFF {
		l.keepError(nil, fmt.Errorf("%s would be over the limit of 254 records of 255 bytes", p))
	}
	f := File{Path: p}
	for _, record := range records {
		f.Records = append(f.Records, pad(record, length))
	}
	l.add(f, apdu.FCP{Structure: apdu.LinearFixed, RecordLength: length, Records: len(records), Size: length * len(records)}, rule)
}

func (l *layout) arr(p codec.Path, count int) {
	var records [][]byte
	for _, conditions := range readAndUpdate[:count] {
		records = append(records, l.keepError(codec.AdministeredRules(conditions[0], conditions[1])))
	}
	l.records(p, ruleOpen, arrRecordLength, records)
}
