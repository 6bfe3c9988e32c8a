package codec

import (
	"encoding/json"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"hpsimfs/codec/apdu"
)

// readShared returns a file of ../shared, beside the repository, or skips the test.
func readShared(t *testing.T, name string) string {
	t.Helper()
	content, err := os.ReadFile(filepath.Join("../../shared", name))
	if err != nil {
		t.Skipf("%s is not in ../shared", name)
	}
	return string(content)
}

func parseFID(t *testing.T, digits string) apdu.FID {
	t.Helper()
	n, err := strconv.ParseUint(digits, 16, 16)
	if err != nil {
		t.Fatal(err)
	}
	return apdu.FID(n)
}

// allRows returns a DF's rows of the standards, and of every maker.
func allRows(df Path) []File {
	rows := slices.Clone(Catalogue(df))
	for _, maker := range Makers() {
		rows = append(rows, maker.Catalogue(df)...)
	}
	return rows
}

// listedPaths returns every listed file by its path, such as ADF_USIM/DF_5GS or MF/EF_DIR.
func listedPaths() map[string]Path {
	paths := map[string]Path{}
	var walk func(name string, p Path)
	walk = func(name string, p Path) {
		paths[name] = p
		for _, row := range allRows(p) {
			walk(name+"/"+row.Name, p.Child(row.FID))
		}
	}
	walk("MF", MF)
	for kind := range applicationCodes {
		walk("ADF_"+string(kind), ADF(kind.Prefix()))
	}
	return paths
}

func TestCatalogueHasPySimsFiles(t *testing.T) {
	paths := listedPaths()
	lines := strings.Split(strings.TrimSpace(readShared(t, "reference/files.tsv")), "\n")
	for _, line := range lines[1:] {
		columns := strings.Split(line, "\t")
		p, listed := paths[columns[0]+"/"+columns[1]]
		if !listed || p.FID() != parseFID(t, columns[2]) {
			t.Errorf("the catalogue lacks %s", line)
		}
	}
}

// ourPath turns MF/ADF.USIM/EF.IMSI into a key of listedPaths.
var ourPath = strings.NewReplacer("MF/ADF.", "ADF_", ".", "_").Replace

func TestCatalogueHasTheFilesOfRealCards(t *testing.T) {
	paths := listedPaths()
	// The older layout has a file's name only in its select line.
	selected := regexp.MustCompile(`(?m)^# file: (EF\.\S+) \((\w{4})\)\n(?:#.*\n)*?select (\S+)`)
	for _, backup := range []string{"gsm-only-export", "isim-5g-export", "usim-export", "usim-export-2024"} {
		found := 0
		for _, m := range selected.FindAllStringSubmatch(readShared(t, "cards/"+backup+".script"), -1) {
			if !strings.HasSuffix(m[3], "/"+m[1]) {
				continue // the card lacks the file, and the select is the next file's
			}
			found++
			p, listed := paths[ourPath(m[3])]
			if !listed || p.FID() != parseFID(t, m[2]) {
				t.Errorf("%s: the catalogue lacks %s (%s)", backup, m[3], m[2])
			}
		}
		if found < 20 || backup == "isim-5g-export" && found < 290 {
			t.Errorf("%s: only %d files were found", backup, found)
		}
	}
	var dump struct{ Files map[string]any }
	if err := json.Unmarshal([]byte(readShared(t, "cards/usim-fsdump.json")), &dump); err != nil {
		t.Fatal(err)
	}
	for name := range dump.Files {
		if _, listed := paths[ourPath(name)]; !listed {
			t.Errorf("the catalogue lacks %s", name)
		}
	}
}

// clauseDFs gives the DF whose files a clause of TS 31.102 defines.
var clauseDFs = map[string]string{
	"4.2": "ADF_USIM", "L.6": "ADF_USIM", "4.5": "MF/DF_TELECOM",
	"4.4.1": "ADF_USIM/DF_SoLSA", "4.4.2": "ADF_USIM/DF_PHONEBOOK", "4.4.3": "ADF_USIM/DF_GSM-ACCESS",
	"4.4.4": "ADF_USIM/DF_MExE", "4.4.5": "ADF_USIM/DF_WLAN", "4.4.6": "ADF_USIM/DF_HNB",
	"4.4.8": "ADF_USIM/DF_ProSe", "4.4.9": "ADF_USIM/DF_ACDC", "4.4.11": "ADF_USIM/DF_5GS",
	"4.6.1": "MF/DF_TELECOM/DF_GRAPHICS", "4.6.3": "MF/DF_TELECOM/DF_MULTIMEDIA",
	"4.6.4": "MF/DF_TELECOM/DF_MCS", "4.6.5": "MF/DF_TELECOM/DF_V2X",
}

func TestCatalogueFollowsTheClausesOfTS31102(t *testing.T) {
	standard := strings.ReplaceAll(readShared(t, "spec/ts-31.102-v16.txt"), "\u00a0", " ")
	var (
		heading    = regexp.MustCompile(`(?m)^(4\.[46]\.\d+|4\.[25]|L\.6)[.\d]+a?[Ee]F([^(\n]+)\(`)
		identifier = regexp.MustCompile(`Identifier: ?'([46]F) ?([0-9A-F]{2})'`)
		fixedSFI   = regexp.MustCompile(`SFI ?: '([0-9A-F]{2})`)
	)
	paths := listedPaths()
	headings := heading.FindAllStringSubmatch(standard, -1)
	clauses := heading.Split(standard, -1)[1:]
	checked := 0
	for i, clause := range clauses {
		clause, _, _ = strings.Cut(clause, "Access Conditions")
		id := identifier.FindStringSubmatch(clause)
		if id == nil {
			continue // a line of the contents, or a file with no fixed identifier
		}
		checked++
		row := Describe(paths[clauseDFs[headings[i][1]]].Child(parseFID(t, id[1]+id[2])))
		name := "EF_" + strings.ReplaceAll(headings[i][2], " ", "")
		if !strings.EqualFold(row.Name, name) && row.alias != name {
			t.Errorf("%s%s is %s, but the catalogue has %q", id[1], id[2], name, row.Name)
		}
		var sfi byte
		if m := fixedSFI.FindStringSubmatch(clause); m != nil && row.FID != FIDARR {
			sfi = unhex(m[1])[0]
		}
		if row.SFI != sfi {
			t.Errorf("%s has the SFI %02x, want %02x", name, row.SFI, sfi)
		}
	}
	if checked < 180 {
		t.Errorf("only %d clauses were found", checked)
	}
}

// The figures of clause 4.7 also have the DFs, and the files that other standards define.
func TestCatalogueHasTheFiguresOfTS31102(t *testing.T) {
	standard := readShared(t, "spec/ts-31.102-v16.txt")
	figures := standard[strings.LastIndex(standard, "4.7Files of USIM"):]
	figures, _, _ = strings.Cut(figures, "Figure 4.2")
	uicc, usim, _ := strings.Cut(figures, "Figure 4.1")
	uicc, _, _ = strings.Cut(uicc, "NOTE")
	paths := listedPaths()
	for root, figure := range map[string]string{"MF": uicc, "ADF_USIM": usim} {
		listed := map[apdu.FID]bool{}
		for name, p := range paths {
			if strings.HasPrefix(name, root) {
				listed[p.FID()] = true
			}
		}
		ids := regexp.MustCompile(`'([0-9A-F]{4})'`).FindAllStringSubmatch(figure, -1)
		if len(ids) < 40 {
			t.Errorf("%s: only %d identifiers were found", root, len(ids))
		}
		for _, id := range ids {
			if !listed[parseFID(t, id[1])] {
				t.Errorf("%s lacks %s", root, id[1])
			}
		}
	}
}

func TestRowsAreDistinctAndSafelyNamed(t *testing.T) {
	safe := regexp.MustCompile(`^[ED]F_[A-Za-z0-9_-]+$`)
	reached := map[string]bool{}
	for dfName, df := range listedPaths() {
		reached[catalogueKey(df)] = true
		seen := map[string]bool{}
		for _, row := range allRows(df) {
			_, looksLikeFID := fidInName(row.Name)
			hidesFID := looksLikeFID && row.Name != "DF_ACDC" // the standard's own name
			if !safe.MatchString(row.Name) || hidesFID {
				t.Errorf("%s has the name %q", dfName, row.Name)
			}
			for _, key := range []string{row.Name, row.alias, row.FID.String()} {
				if key != "" && seen[key] {
					t.Errorf("%s has %s twice", dfName, key)
				}
				seen[key] = true
			}
		}
	}
	for key := range catalogue {
		if !reached[key] {
			t.Errorf("no DF leads to the table %s", key)
		}
	}
}

func TestBothSpellingsResolve(t *testing.T) {
	prose := ADF(USIM.Prefix()).Child(0x5F90)
	for _, name := range []string{"EF_UIRC", "EF_PROSE_UIRC", "EF_4F11"} {
		if p, ok := Resolve(prose, name); !ok || p.String() != "MF/ADF_USIM/DF_ProSe/EF_UIRC" {
			t.Errorf("%s is %s, %v", name, p, ok)
		}
	}
	if p, ok := Resolve(prose, ""); ok {
		t.Errorf("no name at all is %s", p)
	}
}

func TestWhatATraceMayShow(t *testing.T) {
	const (
		masked = `Keys KeysPS Kc KcGPRS DCK Hiddenkey EPSNSC 5GS3GPPNSC 5GSN3GPPNSC 5GAUTHKEYS GBABP GBANL MSK MUK
			WRI PROSE_POLICY PROSE_RELAY_DISCOVERY MMSICP MMSUCP NCP-IP XCAPConfigData SMS`
		shown = `DIR ICCID PL ARR IMSI AD LI SHMS SSeGW SHNBGW HPUST UST SPN LOCI PLMNwAcT SUCI_Calc_Info IMPI PBR`
	)
	paths := listedPaths()
	for names, want := range map[string]bool{masked: false, shown: true} {
		for _, name := range strings.Fields(names) {
			found := false
			for listed, p := range paths {
				if !strings.HasSuffix(listed, "/EF_"+name) {
					continue
				}
				found = true
				if Harmless(p) != want {
					t.Errorf("%s: harmless is %v", listed, !want)
				}
			}
			if !found {
				t.Errorf("no file is named EF_%s", name)
			}
		}
	}
	for p, want := range map[Path]bool{
		ADF(unhex("a000000087ff01")).Child(FIDIMSI):  true, // a draft HPSIM
		ADF(unhex("a000000003")).Child(FIDIMSI):      false,
		ADF(USIM.Prefix()).Child(0x6F10):             false,
		MF.Child(0x7F10).Child(0x5F3A).Child(0x4F3A): false,
	} {
		if Harmless(p) != want {
			t.Errorf("%s: harmless is %v", p, !want)
		}
	}
}
