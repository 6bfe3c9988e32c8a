package diff

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"hpsimfs/cmd/hpsimfs/internal/backup"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

func (r *Report) add(name string, record int, fields []Field) {
	if len(fields) == 0 {
		return
	}
	d := Difference{Path: name, Fields: fields}
	if record > 0 {
		d.Record = &record
	}
	r.Differences = append(r.Differences, d)
}

func (r *Report) compareFile(file codec.Name, a, b *backup.File) error {
	name := file.String()
	whole := fcpFields(a, b)
	if file.IsDF || a.FCP != nil && b.FCP != nil && a.FCP.Structure.HasRecords() != b.FCP.Structure.HasRecords() {
		r.add(name, 0, whole)
		return nil
	}
	contentsA, contentsB := map[int][]byte{}, map[int][]byte{}
	// A goes again once B is known.
	if err := cmp.Or(fill(contentsA, a, nil), fill(contentsB, b, contentsA), fill(contentsA, a, contentsB)); err != nil {
		return err
	}
	byRecord := map[int][]Field{}
	unknown := len(contentsA) == 0 || len(contentsB) == 0
	for n := range max(lastOf(contentsA), lastOf(contentsB)) + 1 {
		contentA, contentB := orUnused(contentsA[n], contentsB[n], n, a.FCP), orUnused(contentsB[n], contentsA[n], n, b.FCP)
		switch {
		case contentA != nil && contentB != nil:
			byRecord[n] = fieldsOf(file, contentA, contentB, isOpen(a) || isOpen(b))
		case contentA != nil || contentB != nil:
			unknown = true
		}
	}
	sizes := sizeFields(sizeOf(a, contentsA, b.FCP), sizeOf(b, contentsB, a.FCP))
	r.add(name, 0, slices.Concat(whole, sizes, byRecord[0]))
	delete(byRecord, 0)
	for _, n := range slices.Sorted(maps.Keys(byRecord)) {
		r.add(name, n, byRecord[n])
	}
	if unknown || a.Unread || b.Unread {
		r.notCompared(name, len(contentsA) > len(contentsB), len(contentsB) > len(contentsA))
	}
	return nil
}

// fill adds the bytes of a file's records to contents. Some fields alone, or the start of a
// content, are fitted to what the other side has, as a restore would fit them to the card.
func fill(contents map[int][]byte, f *backup.File, other map[int][]byte) (err error) {
	name := f.Name.OnAnyCard()
	for n, c := range f.Records {
		if contents[n] != nil && !c.IsStart || other[n] == nil && c.NeedsCurrent(name.Row.Codec) {
			continue
		}
		contents[n], err = c.Bytes(slices.Clone(other[n]), name.Row.Codec)
		if err != nil {
			name.Record = n
			return fmt.Errorf("%s: %w", name, err)
		}
	}
	return nil
}

// isOpen reports whether a phone may read a file, which has no key but PIN1.
func isOpen(f *backup.File) bool {
	return f.Rules.Condition(codec.Read).Met(func(key apdu.KeyRef) bool { return key == apdu.PIN1 })
}

func lastOf[T any](contents map[int]T) (last int) {
	for n := range contents {
		last = max(last, n)
	}
	return last
}

// orUnused takes a record past the end of a file for an unused one, so that what the longer file has there shows.
func orUnused(content, other []byte, record int, fcp *apdu.FCP) []byte {
	if content == nil && other != nil && fcp != nil && record > fcp.Records {
		return codec.Blank(len(other))
	}
	return content
}

// fcpFields compares what both sides know of a file. A DF's rules do not count, since an old backup has made-up ones.
func fcpFields(a, b *backup.File) (fields []Field) {
	if a.FCP == nil || b.FCP == nil {
		return nil
	}
	if a.FCP.Structure != b.FCP.Structure {
		fields = append(fields, fieldOf("structure", a.FCP.Structure, b.FCP.Structure))
	}
	if a.FCP.Deactivated != b.FCP.Deactivated {
		fields = append(fields, fieldOf("activated", !a.FCP.Deactivated, !b.FCP.Deactivated))
	}
	if !a.Name.IsDF && a.Access != "" && b.Access != "" && a.Access != b.Access {
		fields = append(fields, fieldOf("access", a.Access, b.Access))
	}
	return fields
}

// size is that of a file. What is not known, or does not apply, is 0.
type size struct{ bytes, recordLength, records int }

// sizeOf goes by the contents where there is no FCP. A directory may leave records out, so its count tells only if it is above the other side's.
func sizeOf(f *backup.File, contents map[int][]byte, other *apdu.FCP) size {
	switch fcp := f.FCP; {
	case fcp == nil:
		seen := size{bytes: len(contents[0]), recordLength: len(contents[max(1, lastOf(contents))])}
		if last := lastOf(f.Records); other != nil && last > other.Records {
			seen.records = last
		}
		return seen
	case fcp.Structure.HasRecords():
		return size{recordLength: fcp.RecordLength, records: fcp.Records}
	default:
		return size{bytes: fcp.Size}
	}
}

func sizeFields(a, b size) (fields []Field) {
	compare := func(name string, a, b int) {
		if a != b && min(a, b) > 0 {
			fields = append(fields, fieldOf(name, a, b))
		}
	}
	compare("size", a.bytes, b.bytes)
	compare("record_length", a.recordLength, b.recordLength)
	compare("records", a.records, b.records)
	return fields
}
