package restore

import (
	"cmp"
	"fmt"
	"path"
	"strings"

	"hpsimfs/cardio"
	"hpsimfs/cardio/tree"
	"hpsimfs/cmd/hpsimfs/internal/backup"
	"hpsimfs/codec"
)

// ownNames has the rows that depend on a backup's card: those of its maker, and of its phone books.
type ownNames map[codec.Path]codec.File

func namesIn(card backup.Card) ownNames {
	names := ownNames{}
	add := func(df codec.Path, rows []codec.File) {
		for _, row := range rows {
			names[df.Child(row.FID)] = row
		}
	}
	for _, f := range card.Files {
		if codec.IsPhonebook(f.Path.Parent()) && f.Path.FID() == codec.FIDPBR {
			add(f.Path.Parent(), codec.PhonebookFiles(contentsOf(f.Records)))
		}
		for _, maker := range codec.Makers() {
			if f.Path != maker.Marker {
				continue
			}
			for _, other := range card.Files {
				add(other.Path.Parent(), maker.Catalogue(other.Path.Parent()))
			}
		}
	}
	return names
}

func contentsOf[Record ~[]byte](records []Record) (contents [][]byte) {
	for _, record := range records {
		contents = append(contents, record)
	}
	return contents
}

// of returns the path of a file as the tree of the backup's card has it. The ordinal is its application's among those of that kind.
func (n ownNames) of(p codec.Path, ordinal int) string {
	name := n.spell(p, false)
	if root := p.Root().String(); ordinal > 0 {
		name = fmt.Sprintf("%s_%d%s", root, 1+ordinal, strings.TrimPrefix(name, root))
	}
	return name
}

func (n ownNames) spell(p codec.Path, isDF bool) string {
	if p.Depth() == 0 {
		return p.String()
	}
	name := cmp.Or(codec.Describe(p).Name, n[p].Name, codec.NameByFID(p.FID(), isDF))
	return n.spell(p.Parent(), true) + "/" + name
}

// checkSpelling refuses a name that the card lacks only for its case, which must not pass for a missing file.
func checkSpelling(c *cardio.Card, name string) error {
	if name == "MF" {
		return nil
	}
	parent, err := tree.Resolve(c, path.Dir(name))
	if err != nil {
		return checkSpelling(c, path.Dir(name))
	}
	rows, err := c.Catalogue(parent.Path)
	for _, row := range rows {
		if row.Name != path.Base(name) && strings.EqualFold(row.Name, path.Base(name)) {
			return cardio.BadRequest.Errorf("%s is spelled %s; rename it", name, row.Name)
		}
	}
	return err
}
