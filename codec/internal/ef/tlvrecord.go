package ef

import (
	"fmt"
	"slices"

	"hpsimfs/codec/tlv"
)

// objectsIn reads the data objects of a content, of which one must have a known tag.
// Unused content has none: padding of FF or 00, or a known tag and then only padding,
// as on a new sysmoISIM. With an error, it returns the objects before the damage.
func objectsIn(content []byte, known ...tlv.Tag) (tlv.List, error) {
	trimmed := trimPadding(content)
	if len(trimmed) == 1 && slices.Contains(known, tlv.Tag(trimmed[0])) {
		return nil, nil
	}
	objects, err := tlv.Parse(content)
	if err != nil {
		return objects, err
	}
	hasKnownTag := slices.ContainsFunc(objects, func(o tlv.Object) bool { return slices.Contains(known, o.Tag) })
	if len(objects) > 0 && !hasKnownTag {
		return nil, fmt.Errorf("expected tag %02X, found %02X", known[0], objects[0].Tag)
	}
	return objects, nil
}

// soleValue returns the value of the one object that a file has, or nil if the content is unused.
// Damage behind the object is no error: tools that write a shorter value leave the end of the old one.
func soleValue(content []byte, tag tlv.Tag) ([]byte, error) {
	objects, err := objectsIn(content, tag)
	if value, ok := objects.Find(tag); ok {
		return value, nil
	}
	return nil, err
}

// withObject gives the first object with the tag another value. If there
// is no such object, it adds one in front of all but the leading tags.
func withObject(objects tlv.List, tag tlv.Tag, value []byte, leading ...tlv.Tag) tlv.List {
	objects = slices.Clone(objects)
	insertAt := 0
	for i, o := range objects {
		if o.Tag == tag {
			objects[i].Value = value
			return objects
		}
		if slices.Contains(leading, o.Tag) {
			insertAt = i + 1
		}
	}
	return slices.Insert(objects, insertAt, tlv.Object{Tag: tag, Value: value})
}

func withoutObjects(objects tlv.List, tag tlv.Tag) tlv.List {
	return slices.DeleteFunc(slices.Clone(objects), func(o tlv.Object) bool { return o.Tag == tag })
}

// valuesOf returns the value of each object with the tag.
func valuesOf(objects tlv.List, tag tlv.Tag) [][]byte {
	var values [][]byte
	for _, o := range objects {
		if o.Tag == tag {
			values = append(values, o.Value)
		}
	}
	return values
}

// withValues gives the objects with the tag the values, in order, and leaves the other objects in their places.
// Objects are dropped, or added behind the last one with the tag or a leading tag, until there is one for each value.
func withValues(objects tlv.List, tag tlv.Tag, values [][]byte, leading ...tlv.Tag) tlv.List {
	var edited tlv.List
	insertAt := 0
	for _, o := range objects {
		if o.Tag == tag && len(values) == 0 {
			continue
		}
		if o.Tag == tag {
			o.Value, values = values[0], values[1:]
		}
		edited = append(edited, o)
		if o.Tag == tag || slices.Contains(leading, o.Tag) {
			insertAt = len(edited)
		}
	}
	for i, value := range values {
		edited = slices.Insert(edited, insertAt+i, tlv.Object{Tag: tag, Value: value})
	}
	return edited
}

// fitting returns the highest count, up to most, for which the objects that build gives fit in size bytes.
// It tries each, since a length takes more bytes as it grows.
func fitting(size, most int, build func(count int) tlv.List) int {
	count := min(most, size)
	for count > 0 && len(build(count).Bytes()) > size {
		count--
	}
	return count
}

// fitText pads the objects that build gives for a text. The error says how much of the text would fit.
func fitText(size int, s string, build func(s string) tlv.List) ([]byte, error) {
	content, err := Fit(build(s).Bytes(), size)
	if err != nil {
		runes := []rune(s)
		count := fitting(size, len(runes), func(n int) tlv.List { return build(string(runes[:n])) })
		return nil, fmt.Errorf("%w: the first %d of these %d characters", err, count, len(runes))
	}
	return content, nil
}
