package diff

import (
	"cmp"
	"fmt"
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
	fields := fcpFields(a, b)
	if file.IsDF || a.FCP != nil && b.FCP != nil && a.FCP.Structure.HasRecords() != b.FCP.Structure.HasRecords() {
		r.add(name, 0, fields)
		return nil
	}
	contentsA, contentsB := map[int][]byte{}, map[int][]byte{}
	// A is filled a second time, for what can only be fitted to B's content.
	if err := cmp.Or(fill(contentsA, a, nil), fill(contentsB, b, contentsA), fill(contentsA, a, contentsB)); err != nil {
		return err
	}
	sizeA, sizeB := sizeOf(a, contentsA, b.FCP), sizeOf(b, contentsB, a.FCP)
	fields = appendKnown(fields, "size", sizeA.bytes, sizeB.bytes)
	fields = appendKnown(fields, "record_length", sizeA.recordLength, sizeB.recordLength)
	fields = appendKnown(fields, "records", sizeA.records, sizeB.records)
	unknown := len(contentsA) == 0 || len(contentsB) == 0 || a.Unread || b.Unread
	for n := range max(lastOf(contentsA), lastOf(contentsB)) + 1 {
		contentA, contentB := orUnused(contentsA[n], contentsB[n], n, a.FCP), orUnused(contentsB[n], contentsA[n], n, b.FCP)
		switch {
		case contentA != nil && contentB != nil:
			fields = append(fields, fieldsOf(file, contentA, contentB, phoneMayRead(a) || phoneMayRead(b))...)
		case contentA != nil || contentB != nil:
			unknown = true
		}
		r.add(name, n, fields)
		fields = nil // those of the whole file go only with record 0
	}
	switch {
	case !unknown:
	case len(contentsA) < len(contentsB):
		r.unreadInA = append(r.unreadInA, name)
	case len(contentsB) < len(contentsA):
		r.unreadInB = append(r.unreadInB, name)
	default:
		r.unreadInBoth = append(r.unreadInBoth, name)
	}
	return nil
}

// appendKnown adds a field if its two values are known, and differ. The zero value stands for one that is not known.
func appendKnown[T comparable](fields []Field, name string, a, b T) []Field {
	var unknown T
	if a == b || a == unknown || b == unknown {
		return fields
	}
	return append(fields, fieldOf(name, a, b))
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

// phoneMayRead reports whether a file can be read with no key but PIN1.
func phoneMayRead(f *backup.File) bool {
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
	fields = appendKnown(fields, "structure", a.FCP.Structure, b.FCP.Structure)
	if a.FCP.Deactivated != b.FCP.Deactivated {
		fields = append(fields, fieldOf("activated", !a.FCP.Deactivated, !b.FCP.Deactivated))
	}
	if !a.Name.IsDF {
		fields = appendKnown(fields, "access", a.Access, b.Access)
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
