package cat

import (
	"slices"

	"hpsimfs/codec/tlv"
)

// displayTags are the objects that announce a command to the user. A terminal without a display ignores them.
var displayTags = []tlv.Tag{tagAlpha, tagIcon, tagTextAttribute, tagFrame}

// expectedTags lists the objects that each command may have, beside its details and device identities (6.6).
var expectedTags = map[Type][]tlv.Tag{
	Refresh:              append([]tlv.Tag{tagFileList, tagAID, tagRefreshPolicy}, displayTags...),
	PollInterval:         {TagDuration},
	SetUpEventList:       {TagEventList},
	GeographicalLocation: {TagLocationAsked, tagAlpha, tagIcon}, // TS 31.111 6.6.40
	ProvideLocalInfo:     {tagMeasurement},                      // TS 31.111 6.6.15
	TimerManagement:      {TagTimerID, TagTimerValue},
	OpenChannel: append([]tlv.Tag{
		TagBearer, tagBufferSize, tagAccessName, tagAddress, tagText, tagTransport,
		tagDialledNumber, tagSubaddress, TagDuration, tagRemoteEntity,
	}, displayTags...),
	CloseChannel: displayTags,
	ReceiveData:  append([]tlv.Tag{TagDataLength}, displayTags...),
	SendData:     append([]tlv.Tag{TagChannelData}, displayTags...),
}

// Comprehension returns the best result that a terminal without a display can give for the
// command's objects (6.5.4, 6.10.4, 6.10.5). Unless that is a success, the command must not be carried out.
func (c Command) Comprehension() Result {
	unexpected := c.Objects.without(expectedTags[c.Type]...)
	hasIcon := slices.Contains(expectedTags[c.Type], tagIcon) && c.Objects.Find(tagIcon) != nil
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

// mustBeComprehended reads the comprehension-required flag, which a tag of three bytes has in its second byte (TS 101 220 7.1.1.2).
func mustBeComprehended(o tlv.Object) bool {
	if o.Tag > 0xFF {
		return o.Tag&(comprehensionRequired<<8) != 0
	}
	return o.Tag&comprehensionRequired != 0
}

// Unreadable returns the result for an object that is needed and cannot be read:
// it is missing (6.10.3), or has a reserved value (6.10.7).
func (o Objects) Unreadable(tag tlv.Tag) Result {
	if o.Find(tag) == nil {
		return ValueMissing
	}
	return NotUnderstood
}
