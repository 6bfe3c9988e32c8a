package backup

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// FuzzDirectory makes a file of each line, which is its path below MF, a colon and its content.
func FuzzDirectory(f *testing.F) {
	f.Add("EF_DIR/001:a\nEF_DIR/001.json:{}\nEF_DIR/2.JSON:{}\nADF_USIM/EF_IMSI:\n.git/x:y\nEF_PL~:z")
	f.Add("ADF_USIM_2/DF_5GS/EF_4F0A:\xff\nDF_TELECOM/DF_PHONEBOOK/EF_ADN_2/254.json:{}")
	f.Add("EF_DIR/1:a\nEF_DIR/001:b")
	f.Fuzz(func(t *testing.T, listing string) {
		dir := t.TempDir()
		var written [][]byte
		for line := range strings.SplitSeq(listing, "\n") {
			name, content, _ := strings.Cut(line, ":")
			path := filepath.Join(dir, "MF", name)
			if filepath.IsLocal(name) && os.MkdirAll(filepath.Dir(path), 0o700) == nil && os.WriteFile(path, []byte(content), 0o600) == nil {
				written = append(written, []byte(content))
			}
		}
		source, err := LoadDirectory(dir, false)
		if err != nil {
			return
		}
		wasWritten := func(form []byte) bool {
			return form == nil || slices.ContainsFunc(written, func(content []byte) bool { return bytes.Equal(content, form) })
		}
		for _, file := range source.Files {
			if file.Name.IsDF && file.HasContent() || strings.Contains(file.Name.String(), ".") {
				t.Errorf("%q has %d records", file.Name, len(file.Records))
			}
			for number, record := range file.Records {
				if len(record.Raw)+len(record.JSON) == 0 || !wasWritten(record.Raw) || !wasWritten(record.JSON) {
					t.Errorf("record %d of %s is %v", number, file.Name, record)
				}
			}
		}
	})
}
