// Package codec decodes the bytes of a card's files into JSON, and edits them from JSON.
//
// Give [Describe] the [Path] of a file, and it returns the file's name and its [Codec]. Codec.JSON
// then decodes the bytes, and Codec.Apply changes some of their fields, as the example shows. A file
// that hpsimfs does not decode has no Codec. docs/fields.md lists the fields of the others.
//
// The package also holds the catalogue of known files, and reads access rules. It does no I/O.
package codec

import "hpsimfs/codec/internal/ef"

// Context is what a decoder needs from other files. A nil function means unknown.
type Context struct {
	// AD returns the content of the EF_AD beside the file, if that can be read.
	AD func() []byte
	// Directory returns the name of an application's directory.
	Directory func(aid []byte) string
	// Note is told of the fields that a successful Apply has ignored, although they may be edits.
	Note func(note string)
}

// Codec decodes and edits the content of one kind of file, or of one of its records.
type Codec interface {
	// JSON returns the fields. They are null if the content does not decode, and most are if it is blank.
	JSON(content []byte, c Context) []byte
	// Validate says why a content does not decode. Blank content is valid.
	Validate(content []byte) error
	// Apply returns the content with those fields of a JSON object that differ from it.
	Apply(content, object []byte, c Context) ([]byte, error)
}

// decoder presents a codec of package ef as a Codec. That package cannot name
// Context, since the catalogue imports it.
type decoder struct{ inner ef.Codec }

func (d decoder) JSON(content []byte, c Context) []byte {
	return d.inner.JSON(content, c.forDecoder())
}

func (d decoder) Validate(content []byte) error { return d.inner.Validate(content) }

func (d decoder) Apply(content, object []byte, c Context) ([]byte, error) {
	return d.inner.Apply(content, object, c.forDecoder())
}

// forDecoder returns the context as package ef takes it. Where the caller does
// not name the directories, each application counts as the first of its kind.
func (c Context) forDecoder() ef.Context {
	if c.Directory == nil {
		c.Directory = DirectoryName
	}
	return ef.Context{AD: c.AD, Directory: c.Directory, Note: c.Note, Earlier: earlierContexts}
}

// earlierContexts has an EF_AD with each length of the MNC, and one that is unknown.
var earlierContexts = []ef.Context{
	{Directory: DirectoryName, AD: func() []byte { return []byte{0, 0, 0, 2} }},
	{Directory: DirectoryName, AD: func() []byte { return []byte{0, 0, 0, 3} }},
	{Directory: DirectoryName},
}
