package codec

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"
)

// pySimFields gives, for a field of ours, the place of the same value in pySim's reading.
var pySimFields = map[string][]string{
	"iccid": {"iccid"}, "imsi": {"imsi"}, "nai": {"nai"}, "domain": {"domain"}, "uri": {"impu"},
	"name":                     {"alpha_id", "spn", "hnb_name"},
	"show_plmn_at_home":        {"show_in_hplmn"},
	"hide_name_when_roaming":   {"hide_in_oplmn"},
	"max_power_consumption_ma": {"max_current_mA"},
	"operator_timeout_s":       {"t_op_s"},
	"supports_suspension":      {"support_uicc_suspend"},
	"tmsi":                     {"tmsi"}, "p_tmsi": {"ptmsi"}, "p_tmsi_signature": {"ptmsi_sig"},
	"lac": {"lac"}, "lac_start": {"lac_min"}, "lac_end": {"lac_max"}, "pnn_record": {"pnn_record_id"},
	"mcc": {"mcc"}, "mnc": {"mnc"},
	"address": {"address", "ePDG_address"},
	"scheme":  {"identifier"}, "key_index": {"key_index"},
	"id": {"id", "hnet_pubkey_identifier"}, "key": {"hnet_pubkey"},
	"text": {"text_csg_type"}, "icon_uri": {"graphics_csg_type_uri"},
	"number": {"dialing_nr"}, "code": {"call_code"},
}

// leaves returns the plain values in a JSON value by their names, in the order of its lists.
func leaves(name string, value any, found map[string][]string) map[string][]string {
	switch v := value.(type) {
	case map[string]any:
		for name, inner := range v {
			leaves(name, inner, found)
		}
	case []any:
		for _, inner := range v {
			leaves(name, inner, found)
		}
	default:
		found[name] = append(found[name], fmt.Sprint(v))
	}
	return found
}

// checkAgainstPySim compares the values that both readings have.
func checkAgainstPySim(t *testing.T, file string, ours object, reading any) {
	t.Helper()
	got := leaves("", map[string]any(ours), map[string][]string{})
	theirs := leaves("", reading, map[string][]string{})
	for class := range 16 {
		name := fmt.Sprint("ACC", class)
		if theirs[name] != nil && theirs[name][0] != fmt.Sprint(slices.Contains(got["classes"], fmt.Sprint(class))) {
			t.Errorf("%s: pySim has %s %v, and we have %v", file, name, theirs[name], got["classes"])
		}
	}
	for field, values := range got {
		for _, name := range pySimFields[field] {
			for i, want := range theirs[name] {
				if field == "code" {
					want = strings.TrimRight(want, "f")
				}
				if i >= len(values) || strings.TrimPrefix(values[i], "+") != want {
					t.Errorf("%s: %s is %v, and pySim's %s is %v", file, field, values, name, theirs[name])
				}
			}
		}
	}
}

// rewritten checks that a content decodes, and that its fields give the same fields on a blank file.
func rewritten(t *testing.T, file string, c Codec, content []byte) []byte {
	t.Helper()
	decoded := objectOf(c, content)
	if decoded["error"] != nil {
		t.Errorf("%s: %v", file, decoded["error"])
	}
	written, err := decoded.writable(c).applyTo(c, Blank(len(content)))
	if err != nil {
		t.Errorf("%s: %x cannot be written: %v", file, content, err)
		return nil
	}
	isBlank := bytes.Equal(written, Blank(len(written)))
	if again := objectOf(c, written); !isBlank && !reflect.DeepEqual(again.writable(c), decoded.writable(c)) {
		t.Errorf("%s: %x is written as %x", file, content, written)
	}
	return written
}

func TestPySimsSamples(t *testing.T) {
	// These have bytes that no writable field covers, so only their fields come back.
	hasOtherBytes := strings.Fields("EF_DIR EF_ARR EF_SMSP EF_LOCI EF_CSGT EF_OCSGT EF_ACSGL EF_OCSGL")
	for line := range strings.Lines(readShared(t, "reference/ef-samples.jsonl")) {
		var s struct {
			Files []string
			Hex   string
			PySim any
		}
		if err := json.Unmarshal([]byte(line), &s); err != nil {
			t.Fatal(err)
		}
		for _, row := range decodedRows() {
			inGSM := row.Name == "EF_ECC" && writableFields(row.Codec)[0] == "codes"
			inISIM := row.Name == "EF_AD" && !slices.Contains(writableFields(row.Codec), "mnc_length")
			if !slices.Contains(s.Files, row.Name) || inGSM || inISIM {
				continue
			}
			content := unhex(s.Hex)
			if row.Name == "EF_BDN" {
				content = append(content, 0xFF) // the samples are EF_ADN's, which lack the comparison method
			}
			checkAgainstPySim(t, row.Name, objectOf(row.Codec, content), s.PySim)
			written := rewritten(t, row.Name, row.Codec, content)
			if !slices.Contains(hasOtherBytes, row.Name) && !bytes.Equal(written, content) {
				t.Errorf("%s: %x is written as %x", row.Name, content, written)
			}
		}
	}
}

func TestRealCardsDecode(t *testing.T) {
	paths := listedPaths()
	spelling := strings.NewReplacer("MF/ADF.", "ADF_", ".", "_")
	for card, least := range map[string]int{"gsm-only-export": 15, "isim-5g-export": 70, "usim-export": 35, "usim-export-2024": 35} {
		var row File
		seen := map[string]bool{}
		for line := range strings.Lines(readShared(t, "cards/"+card+".script")) {
			words := strings.Fields(line)
			switch {
			case len(words) < 2:
			case words[0] == "select":
				row = rowAt(paths[spelling.Replace(words[1])])
			case strings.HasPrefix(words[0], "update_") && row.Codec != nil:
				content, err := hex.DecodeString(words[len(words)-1])
				if err != nil {
					t.Fatal(err)
				}
				if key := row.Name + string(content); !seen[key] {
					seen[key] = true
					rewritten(t, card+" "+row.Name, row.Codec, content)
				}
			}
		}
		if len(seen) < least {
			t.Errorf("only %d contents of %s were decoded", len(seen), card)
		}
	}
}

// rowAt is Describe with the makers' rows.
func rowAt(p Path) File {
	if p.Depth() == 0 {
		return File{}
	}
	for _, row := range allRows(p.Parent()) {
		if row.FID == p.FID() {
			return row
		}
	}
	return File{}
}
