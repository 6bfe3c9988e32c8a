package program

import (
	"strings"
	"testing"

	"hpsimfs/cardio"
	"hpsimfs/cardio/tree"
	"hpsimfs/cmd/hpsimfs/internal/backup"
)

func TestALineAddedToACopyIsWrittenOrWarnedOf(t *testing.T) {
	c := newCard(t, nil, nil)
	session := must(cardio.Open(t.Context(), c, cardio.Options{}))
	script, _ := must(backup.Read(t.Context(), tree.NewView(session, tree.Options{}), nil, backup.Card{})).Script()
	session.Close()
	added := `select ADF.USIM/EF.FPLMN
		update_binary 99f907
		select EF.LOCI
		update_binary 01020304
		select EF.GID2
		update_binary 01`
	template := must(backup.LoadSource(append(script, added...)))

	report := c.passes(rowFor("999700000000001"), Options{Template: template})
	c.holds(map[string]string{"USIM/EF_FPLMN": "99f907"})
	for _, file := range []string{"EF_LOCI", "EF_GID2"} {
		if !strings.Contains(report.Check.Warnings(), file) {
			t.Errorf("no warning for %s among%s", file, report.Check.Warnings())
		}
	}
}
