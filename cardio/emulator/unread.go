package emulator

import (
	"slices"

	"hpsimfs/codec/apdu"
)

// contentUnknown answers a read of content that a backup lacked. The card that was backed up
// most likely answered the same, and terminals still write a file that they may not read.
const contentUnknown = apdu.SecurityNotMet

// WasRead reports whether a record, or for record 0 a transparent file, has real
// content: that of the card which was backed up, or what was written since.
func (f File) WasRead(record int) bool {
	return !f.Unread && !slices.Contains(f.UnreadRecords, record)
}

// MarkUnread sets Unread and UnreadRecords, and needs Records to be set first. It calls
// unread for each record, or for record 0 if the file has none.
func (f *File) MarkUnread(unread func(record int) bool) {
	var records []int
	for n := 1; n <= len(f.Records); n++ {
		if unread(n) {
			records = append(records, n)
		}
	}
	f.Unread = len(records) == len(f.Records)
	if len(f.Records) == 0 {
		f.Unread = unread(0)
	}
	if f.Unread {
		records = nil
	}
	f.UnreadRecords = records
}

// refusesUnread reports whether a read must fail, because it would return filler for content that a backup lacked.
func (c *Card) refusesUnread(f *file, record int) bool {
	return c.image.RefuseUnread && !f.WasRead(record)
}
