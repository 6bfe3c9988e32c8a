package sheet

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"hpsimfs/codec/aka"
)

func TestHeadersThatSayEncrypted(t *testing.T) {
	for want, headings := range map[Column]string{
		K: "Ki (encrypted)|Encrypted Ki|KI_ENC|encKi|ENCKI|KIENC|eKi|E_KI|EK|eKI (hex)|Ki [enc.]|Ki (encr)|Ki (ciphered)|Ki (enciphered)|KiWrapped|" +
			"Ki (ciphertext)|Ki (AES-128)|Ki (3DES)|Ki (DES)|Ki (under the transport key)|Ki encrypted with TK 1|Auth Key (encrypted)|K (encrypted, hex)|" +
			"Ki (verschlüsselt)|Ki (verschl\xFCsselt)|Ki (chiffrée)|Ki (cifrado)|Ki（加密）|Ki (зашифрован)|Ki (encrypted, not plain)|KIENCRYPTED|Ki (KEK)|" +
			"Ki (not decrypted)|Ki (to be decrypted)|Ki (encrypted, decrypt with TK)|Ki (encrypted, no padding)|Ki (encriptado)|Ki (criptato)|" +
			"Ki (not plain)|Ki (not in clear)|Ki (encypted)",
		OPc:  "OPc (encrypted)|eOPc|EOPC|OPC_enc|OP/OPc (encrypted)|eTOPc",
		OP:   "OP (wrapped)|eOP",
		ADM:  "ADM1 (encrypted)|eADM1|ADM1_ENC|Encrypted ADM|pin_adm (encrypted)|pin adm hex (enc)|ADM1 key, encrypted|ADM1Enc",
		PIN:  "PIN1 (encrypted)|ePIN|PIN enc",
		PIN2: "PIN2 (encrypted)|ePIN2",
		"": "Ki|Ki (hex)|Ki (unencrypted)|Ki (not encrypted)|Ki (non-encrypted)|Ki (decrypted)|Ki (no encryption)|Ki (encrypted: no)|Ki (plain)|" +
			"Ki (hex encoded)|Ki (unwrapped)|Ki (deciphered)|Ki (unverschlüsselt)|Ki (未加密)|PIN (4 chiffres)|Ki (clé des cartes)|Ki (reference)|" +
			"KIC (encrypted)|ADM2 (encrypted)|PUK1 (encrypted)|IMSI (encrypted)|Ki (cryptographic key)|Ki (secret)|" +
			"Ki (AES, not encrypted)|Ki (no encriptado)|Ki (déchiffrée)|Ki (encryption: n/a)|Ki (Milenage/AES)|PIN1 (transport PIN)",
	} {
		for heading := range strings.SplitSeq(headings, "|") {
			if got := encryptedColumn(heading); got != want {
				t.Errorf("%s: %q, want %q", heading, got, want)
			}
		}
	}
}

func TestEncryptedValuesAreNotGiven(t *testing.T) {
	const plain = "iccid,Ki,OPc,ADM1,PIN1"
	for _, c := range []struct{ header, setting, want string }{
		{"iccid,Ki (encrypted),OPc,ADM1,PIN1", "", "ki"},
		{"iccid,Ki (encrypted),OPc,ADM1,PIN1", "ki=Ki (encrypted)", ""},
		{"iccid,Ki (encrypted),Key,ADM1,PIN1", "", "ki"},
		{"iccid,Ki,eOP,ADM1,PIN1", "", "opc"},
		{"iccid,Ki,OPc,ADM1 (encrypted),PIN1", "", "adm"},
		{"iccid,Ki,OPc,ADM1 (encrypted),PIN1", "adm=-", ""},
		{"iccid,Ki,OPc,ADM1,ePIN1", "", "pin"},
		{",Encrypted,,Plain,\niccid,Ki,OPc,ADM1,PIN1", "", "ki"},
		{"#,Encrypted,,Plain,\niccid,Ki,OPc,ADM1,PIN1", "", "ki"},
		{"2026,,,Encrypted,\niccid,Ki,OPc,ADM1,PIN1", "", "adm pin"},
		{"iccid,Keys,,Codes,\n,Ki,OPc,ADM1,PIN1\n,,(encrypted),,", "", "opc"},
		{",Encrypted,,,\n,Keys,,,\niccid,Ki,OPc,ADM1,PIN1", "", "ki adm pin"},
		{"iccid,Encrypted,Encrypted,ADM1,PIN1\n,Ki,OPc,,", "ki=Ki", "opc"},
		{"Batch 7: the keys are encrypted\n\n" + plain, "", "ki adm"},
		{"Batch 7: the keys are encrypted\n" + plain, "ki=Ki", "opc adm"},
		{",Ki and OPc are encrypted with transport key 3\n" + plain, "", "ki adm pin"},
		{",,,,Keys are encrypted\n" + plain, "", "ki adm pin"},
		{"# All Ki values are encrypted\n" + plain, "ki=Ki", ""},
		{"Encryption:,AES-128,Batch,1234\n" + plain, "", "ki adm"},
		{"Ki encrypted, OPc not encrypted\n" + plain, "", "ki"},
		{"Schlüssel verschlüsselt\n" + plain, "", "ki adm"},
		{"The keys must be decrypted before use\n" + plain, "", "ki adm"},
		{"PIN1 and ADM1 are sent encrypted. Please keep this file safe\n" + plain, "", "adm pin"},
		{"Transport_key: 001\nvar_out: ICCID/KI/OPC/ADM1/PIN1", "", "ki adm"},
		{"Transport_key: 000\nvar_out: ICCID/KI/OPC/ADM1/PIN1", "", ""},
		{"Transport key:\n" + plain, "", ""},
		{"The keys are not encrypted, so keep this file encrypted\n" + plain, "", ""},
		{"Encrypted,no\nCity Transport, MILENAGE (AES)\nCiphering algorithm: A5/3\n\n" + plain, "", ""},
		{"OTA keys are encrypted\nPUK encrypted\nSent by encrypted e-mail\n\n" + plain, "", ""},
		{"The keys are encrypted\niccid,Ki (plain),OPc (decrypted),a,b", "", ""},
		{"Ki is also given encrypted\niccid,Ki,OPc,eKi,b", "", ""},
		{",Encrypted,Encrypted\n,,\n" + plain, "", "ki adm"},
		{",AES-128 keys,,Codes\n" + plain, "", "ki"},
		{"Customer,Nordic Transport AB\n" + plain, "", ""},
		{"Algorithm,Milenage,AES-128\n" + plain, "", ""},
		{"Batch,Encrypted,No\n" + plain, "", ""},
		{"TOP SECRET: ENCRYPTED\n" + plain, "", "ki adm"},
		{"Authentication and OTA keys are encrypted\n" + plain, "", "ki adm"},
		{plain + "\n* Ki is encrypted", "", "ki"},
	} {
		var settings, got []string
		if c.setting != "" {
			settings = []string{c.setting}
		}
		row, err := demoRow(t, fill(c.header+"\n$ICCID,$K,$OPC,88888888,1234\n"), settings...)
		if err != nil {
			t.Fatal(c.header, err)
		}
		for _, doubt := range row.Doubts() {
			if errors.Is(doubt.Encrypted, ErrEncrypted) && row.Cells[doubt.Missing] == "" {
				got = append(got, string(doubt.Missing))
			}
		}
		if _, err := row.ADM(); errors.Is(err, ErrEncrypted) {
			got = append(got, "adm")
		}
		if _, err := row.PIN(); errors.Is(err, ErrEncrypted) {
			got = append(got, "pin")
		}
		if strings.Join(got, " ") != c.want {
			t.Errorf("%q: %v, want %s", c.header, got, c.want)
		}
	}
}

func TestOPAndOPcMustAgree(t *testing.T) {
	for _, c := range []struct {
		header, cells, setting string
		agree                  bool
	}{
		{"op,opc", "$OP,$OPC", "", true},
		{"op,opc", ",$OPC", "", true},
		{"op,opc", "$OPC,$OP", "", false},
		{"op,opc", "$OP$OP,$OPC", "", false},
		{"op,opc", "$K,$OPC", "op=-", true},
		{"OP (hex),opc", "$K,$OPC", "", false},
		{"OP (hex),opc", "n/a,$OPC", "", true},
		{"op,auth opc", "$OP,$K", "", false},
	} {
		row, err := demoRow(t, fill("iccid,ki,"+c.header+"\n$ICCID,$K,"+c.cells+"\n"), strings.Fields(c.setting)...)
		if err != nil {
			t.Fatal(err)
		}
		keys, _, err := row.Keys(aka.Keys{})
		if c.agree && (err != nil || fmt.Sprintf("%x", keys.OPc) != opc) || !c.agree && !strings.Contains(fmt.Sprint(err), "may be shifted") {
			t.Errorf("%s %s: %v", c.header, c.cells, err)
		}
	}
}

func TestEncryptionThatIsToldElsewhere(t *testing.T) {
	const rows = "iccid,imsi,ki,opc\n$ICCID,$IMSI,$K,$OPC\n"
	for want, content := range map[string]string{
		"by line 4,":                fill(rows + "\nNote: Ki and OPc are encrypted\n"),
		`by the column "Encrypted"`: fill("iccid,imsi,ki,opc,Encrypted\n$ICCID,$IMSI,$K,$OPC,Yes\n"),
		`by the worksheet "Tab 1"`:  tabs(xmlRow(1, "Keys", "encrypted with TK 2"), demoRows),
	} {
		row, err := demoRow(t, content)
		if err != nil || !strings.Contains(fmt.Sprint(row.Doubts()), want) {
			t.Errorf("want %s: %v, %v", want, row.Doubts(), err)
		}
		s, _ := open(t, content)
		var faults []any
		for row, err := range s.Rows(K, OPc) {
			faults = append(faults, err)
			if err == nil {
				faults = append(faults, row.Doubts())
			}
		}
		if !strings.Contains(fmt.Sprint(faults), want) {
			t.Errorf("want %s: %v", want, faults)
		}
		wantDemoCard(t, content, "ki=ki", "opc=opc")
	}
	wantDemoCard(t, fill("iccid,imsi,ki,opc,Encrypted\n$ICCID,$IMSI,$K,$OPC,no\n"))
}
