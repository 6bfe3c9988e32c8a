package cardio_test

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"hpsimfs/cardio"
	"hpsimfs/cardio/emulator"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
	"hpsimfs/codec/text"
)

// searchingCard is a card whose files have 40 records, nearly all alike, and that searches in a way of its own.
type searchingCard struct {
	files   []emulator.File
	current emulator.File
}

// newSearchingCard gives EF_DIR as many records as the seed is large, and one at least.
func newSearchingCard(seed uint64) *searchingCard {
	s, random := &searchingCard{}, rand.New(rand.NewPCG(seed, 0))
	add := func(fid apdu.FID, records []text.Hex) {
		fcp := apdu.FCP{Structure: apdu.LinearFixed, FID: fid, RecordLength: len(records[0]), Records: len(records), Compact: unhex("030000")}
		s.files = append(s.files, emulator.File{Path: codec.MF.Child(fid), FCP: fcp.Bytes(), Records: records})
	}
	entry := append(codec.EncodeDir(append(codec.HPSIM.Prefix(), 1), "x"), codec.Blank(32)...)
	add(codec.FIDDir, slices.Repeat([]text.Hex{entry}, max(1, int(seed))))
	for i, length := range []int{16, 3, 48, 21, 176, 255, 130} {
		usual := codec.Blank(length)
		if i%2 == 1 {
			usual[0] = 0 // as in EF_SMS
		}
		records := slices.Repeat([]text.Hex{usual}, 40)
		for _, at := range []int{0, length / 2, length - 1, random.IntN(length)} {
			odd := slices.Clone(usual)
			odd[at] = 0x55
			records[2+random.IntN(38)] = odd
		}
		add(0x2F40+apdu.FID(i), records)
	}
	return s
}

func (s *searchingCard) settings(settings *emulator.Settings) {
	withLongFile(settings)
	settings.Files = append(settings.Files, s.files...)
}

// quirk answers SEARCH RECORD with the numbers that a function gives for each record.
func (s *searchingCard) quirk(finds func(n int, record, pattern []byte) []byte) quirk {
	return func(command string, _ func(string) string) string {
		for _, f := range s.files {
			if command == "00a4080402"+f.Path.FID().String() || command == "00a4080c02"+f.Path.FID().String() {
				s.current = f
			}
		}
		if !strings.HasPrefix(command, "00a2") {
			return ""
		}
		var found []byte
		for i, record := range s.current.Records {
			found = append(found, finds(i+1, record, unhex(command[10:]))...)
		}
		return hex.EncodeToString(found) + "9000"
	}
}

func when(matches func(record, pattern []byte) bool) func(int, []byte, []byte) []byte {
	return func(n int, record, pattern []byte) []byte {
		if matches(record, pattern) {
			return []byte{byte(n)}
		}
		return nil
	}
}

func comparing(part func(length int) (from, to int)) func(int, []byte, []byte) []byte {
	return when(func(record, pattern []byte) bool {
		from, to := part(len(pattern))
		return bytes.Equal(record[from:to], pattern[from:to])
	})
}

func TestNoSearchCausesAWrongByte(t *testing.T) {
	ways := map[string]func(int, []byte, []byte) []byte{
		"by the book":       when(bytes.Equal),
		"never a match":     when(func(_, _ []byte) bool { return false }),
		"always a match":    when(func(_, _ []byte) bool { return true }),
		"the first half":    comparing(func(n int) (int, int) { return 0, n / 2 }),
		"all but the last":  comparing(func(n int) (int, int) { return 0, n - 1 }),
		"all but the first": comparing(func(n int) (int, int) { return 1, n }),
		"whole words":       comparing(func(n int) (int, int) { return 0, n &^ 3 }),
		"without padding": when(func(record, pattern []byte) bool {
			for bytes.HasSuffix(pattern, []byte{0xFF}) {
				pattern = pattern[:len(pattern)-1]
			}
			return bytes.HasPrefix(record, pattern)
		}),
		"FF for any byte": when(func(record, pattern []byte) bool {
			return slices.EqualFunc(record, pattern, func(r, p byte) bool { return r == p || p == 0xFF })
		}),
		"numbered from 0": func(n int, record, pattern []byte) []byte { return when(bytes.Equal)(n-1, record, pattern) },
		"numbered from 2": func(n int, record, pattern []byte) []byte { return when(bytes.Equal)(n+1, record, pattern) },
	}
	for _, most := range []int{1, 8, 16, 64, 127, 128, 254} {
		ways[fmt.Sprint("the first ", most)] = comparing(func(n int) (int, int) { return 0, min(n, most) })
		ways[fmt.Sprint("the last ", most)] = comparing(func(n int) (int, int) { return max(0, n-most), n })
	}
	for name, way := range ways {
		for seed := range uint64(4) {
			card := newSearchingCard(seed)
			r := open(t, &reader{chip: newChip(card.settings), quirk: card.quirk(way)}, cardio.Options{})
			readEverything(r, card, seed%2 == 0, name)
			if reads := len(r.take("00b2")); name == "by the book" && reads > 7*8 {
				t.Errorf("a sound search left %d records to be read", reads)
			}
		}
	}
}

func readEverything(r *rig, card *searchingCard, atOnce bool, name string) {
	r.t.Helper()
	r.want("", r.do(func(c *cardio.Card) error {
		for _, f := range card.files {
			if atOnce {
				must(c.ReadAll(f.Path))
			}
			for i, want := range f.Records {
				if got := must(c.Read(f.Path, i+1)); !bytes.Equal(got, want) {
					return fmt.Errorf("%s: record %d of %s is %x", name, i+1, f.Path, got)
				}
			}
		}
		return nil
	}))
}

func TestASearchThatRunsPastARecordsEndCausesNoWrongByte(t *testing.T) {
	for _, overrun := range []int{1, 255} {
		for seed := range uint64(4) {
			card := newSearchingCard(seed)
			runsOn := func(n int, record, pattern []byte) []byte {
				memory := slices.Concat(card.current.Records[n-1:]...)
				reached := memory[:min(len(memory), len(record)+min(overrun, len(record)-1))]
				return when(bytes.Contains)(n, reached, pattern)
			}
			r := open(t, &reader{chip: newChip(card.settings), quirk: card.quirk(runsOn)}, cardio.Options{})
			readEverything(r, card, seed%2 == 0, fmt.Sprint("by ", overrun))
		}
	}
}

func TestASearchThatFindsNothingCostsTheSameWithEitherStatusWord(t *testing.T) {
	costs := map[string]int{}
	for _, sw := range []string{"6282", "6a83"} {
		card := newSearchingCard(2)
		r := open(t, &reader{chip: newChip(card.settings), quirk: instead("00a2", "6282", sw)}, cardio.Options{})
		readEverything(r, card, true, sw)
		costs[sw] = len(r.take(""))
	}
	if costs["6a83"] != costs["6282"] || costs["6282"] > 7*20 {
		t.Errorf("280 records took %v APDUs", costs)
	}
}

func TestACardWithoutSearchIsAskedOnce(t *testing.T) {
	card := newSearchingCard(1)
	r := open(t, &reader{chip: newChip(card.settings), quirk: answer("00a2", "6d00")}, cardio.Options{})
	readEverything(r, card, true, "no search")
	r.wantSent("00a2", 1)
}

func TestNoSearchReadsEveryRecord(t *testing.T) {
	card := newSearchingCard(1)
	r := open(t, &reader{chip: newChip(card.settings)}, cardio.Options{NoSearch: true})
	readEverything(r, card, true, "no search")
	r.wantSent("00a2", 0)
}
