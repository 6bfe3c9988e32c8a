package diff

import (
	"cmp"
	"path"
	"slices"
	"strings"

	"hpsimfs/codec"
)

// describe finds a name of the tree in the catalogue, without a card. A file that is a key file
// on any make of card counts as one, since a directory does not tell its make.
func describe(name string) (file codec.Path, row codec.File) {
	file, row, _ = walk(name)
	return file, row
}

// usualName returns the name under which a listing has a file that is also known by its identifier, or by another spelling.
func usualName(name string) string {
	_, _, usual := walk(name)
	return usual
}

func walk(name string) (file codec.Path, row codec.File, usual string) {
	usual = "MF"
	for _, step := range strings.Split(name, "/")[1:] {
		if application, isADF := strings.CutPrefix(step, "ADF_"); isADF {
			kindOrAID, _, _ := strings.Cut(application, "_") // a second USIM is ADF_USIM_2
			aid, _ := codec.ParseApplication(kindOrAID)
			file, row = codec.ADF(aid), codec.File{}
		} else {
			row = describeChild(file, step)
			file = file.Child(row.FID)
		}
		usual += "/" + cmp.Or(row.Name, step)
	}
	return file, row, usual
}

func describeChild(df codec.Path, name string) codec.File {
	resolved, isResolved := codec.Resolve(df, name)
	rows := slices.Clone(codec.Catalogue(df))
	for _, maker := range codec.Makers() {
		rows = append(rows, maker.Catalogue(df)...)
	}
	for _, row := range rows {
		if row.Name == name || isResolved && row.FID == resolved.FID() {
			return row
		}
	}
	if codec.IsPhonebook(df) && strings.HasPrefix(name, "EF_ADN") { // only EF_PBR tells its identifier
		adn, _ := codec.Resolve(df.Parent(), "EF_FDN")
		return codec.File{Name: name, Codec: codec.Describe(adn).Codec}
	}
	if isResolved {
		return codec.File{FID: resolved.FID()}
	}
	return codec.File{Name: name}
}

// isUnnamed reports whether a file, or a DF above it, has no name but its identifier. A listing does not look for those.
func isUnnamed(name string) bool {
	for ; path.Dir(name) != "." && !strings.HasPrefix(path.Base(name), "ADF_"); name = path.Dir(name) {
		if _, row := describe(name); row.Name == "" {
			return true
		}
	}
	return false
}

func isKeyFile(name string) bool {
	_, row := describe(name)
	return row.Secret
}
