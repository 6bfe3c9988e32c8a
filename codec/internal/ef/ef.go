// Package ef holds the decoders of elementary files. A decoder knows the bytes
// of a file. Its name and place on the card are in package codec's catalogue.
//
// Each decoder is a [FieldCodec], and stands in the source file of its topic;
// languages.go is the shortest example. The codings that are not peculiar to
// one topic have files of their own:
//
//	bcd.go          digits, two to a byte
//	bitlist.go      a set of numbers, one bit for each
//	cardtext.go     names, in the GSM alphabet or in UCS2
//	edit.go         fields at fixed offsets, each written only if it has changed
//	entries.go      lists whose entries keep their reserved bits through an edit
//	field.go        one field as a text, without JSON
//	gsmalphabet.go  the GSM alphabet, and its packing into seven bits
//	number.go       a telephone number
//	padding.go      unused bytes, and whether an encoding fits its file
//	plmn.go         an MCC and an MNC
//	tlvrecord.go    data objects, of which the unknown ones are kept
package ef

// Context is what a decoder needs from other files. A nil function means unknown.
// It is made from a codec.Context.
type Context struct {
	// AD returns the content of the EF_AD beside the file, if that can be read.
	AD func() []byte
	// Directory returns the name of an application's directory.
	Directory func(aid []byte) string
	// Note is told of what Apply has ignored.
	Note func(note string)
	// Earlier lists what the other files may have held when a copy of the JSON was made.
	Earlier []Context
}

// Codec is a FieldCodec of any struct. The methods are those of codec.Codec.
type Codec interface {
	JSON(content []byte, c Context) []byte
	Validate(content []byte) error
	Apply(content, object []byte, c Context) ([]byte, error)
}
