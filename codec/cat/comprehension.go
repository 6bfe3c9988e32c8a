package cat

import (
	"slices"

	"hpsimfs/codec/tlv"
)

// presentation is the objects that tell a user of a command. A terminal without a display ignores them.
var presentation = []tlv.Tag{tagAlpha, tagIcon, tagTextAttribute, tagFrame}

// expected lists the objects that each command may have, beside its details and device identities (6.6).
var expected = map[Type][]tlv.Tag{
	Refresh:              append([]tlv.Tag{tagFileList, tagAID, tagRefreshPolicy}, presentation...),
	PollInterval:         {TagDuration},
	SetUpEventList:       {TagEventList},
	GeographicalLocation: {TagLocationAsked, tagAlpha, tagIcon}, // TS 31.111 6.6.40
	ProvideLocalInfo:     {tagMeasurement},                      // TS 31.111 6.6.15
	TimerManagement:      {TagTimerID, TagTimerValue},
	OpenChannel: append([]tlv.Tag{
		TagBearer, tagBufferSize, tagAccessName, tagAddress, tagText, tagTransport,
		tagDialledNumber, tagSubaddress, TagDuration, tagRemoteEntity,
	}, presentation...),
	CloseChannel: presentation,
	ReceiveData:  append([]tlv.Tag{TagDataLength}, presentation...),
	SendData:     append([]tlv.Tag{TagChannelData}, presentation...),
}

// Comprehension returns the best result that a terminal without a display can give for the
// command's objects (6.5.4, 6.10.4, 6.10.5). Unless that is a success, the command must not be carried out.
func (c Command) Comprehension() Result {
	unexpected := c.Objects.without(expected[c.Type]...)
	hasIcon := slices.Contains(expected[c.Type], tagIcon) && c.Objects.Find(tagIcon) != nil
	switch {
	case slices.ContainsFunc(unexpected, mustBeComprehended):
		return NotUnderstood
	case hasIcon && len(c.Objects.Find(tagAlpha)) == 0:
		return NotUnderstood
	case len(unexpected) > 0:
		return partlyUnderstood
	case hasIcon:
		return iconNotShown
	default:
		return Done
	}
}

// mustBeComprehended reads the flag, which a tag of three bytes has in its second (TS 101 220 7.1.1.2).
func mustBeComprehended(o tlv.Object) bool {
	if o.Tag > 0xFF {
		return o.Tag&(required<<8) != 0
	}
	return o.Tag&required != 0
}

// Unreadable returns the result for an object that is needed and cannot be read:
// it is missing (6.10.3), or has a reserved value (6.10.7).
func (o Objects) Unreadable(tag tlv.Tag) Result {
	if o.Find(tag) == nil {
		return ValueMissing
	}
	return NotUnderstood
}
