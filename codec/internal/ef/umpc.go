package ef

import "errors"

// UMPC is EF_UMPC, the card's maximum power consumption (TS 102 221 13.6).
var UMPC = FieldCodec[umpcFields]{
	Writable: []string{"max_power_consumption_ma", "operator_timeout_s", "increased_idle_current", "supports_suspension"},
	MinSize:  3, // two reserved bytes follow
	Decode:   decodeUMPC,
	Encode:   encodeUMPC,
}

type umpcFields struct {
	MaxPower             *int  `json:"max_power_consumption_ma"`
	OperatorTimeout      *int  `json:"operator_timeout_s"`
	IncreasedIdleCurrent *bool `json:"increased_idle_current"`
	SupportsSuspension   *bool `json:"supports_suspension"`
}

// The offsets of the parts, and the bits of the additional information.
const (
	umpcPower   = 0
	umpcTimeout = 1
	umpcInfo    = 2

	increasedIdleCurrent = 0x01
	supportsSuspension   = 0x02
)

var (
	maxPower        = smallNumber{mask: 0x7F, least: 0x0A, most: 0x3C}
	operatorTimeout = smallNumber{mask: 0xFF, least: 0x01, most: 0xFF}
)

func decodeUMPC(content []byte, _ Context) (umpcFields, error) {
	return umpcFields{
		MaxPower:             maxPower.in(content[umpcPower]),
		OperatorTimeout:      operatorTimeout.in(content[umpcTimeout]),
		IncreasedIdleCurrent: flagIn(content[umpcInfo], increasedIdleCurrent),
		SupportsSuspension:   flagIn(content[umpcInfo], supportsSuspension),
	}, nil
}

func encodeUMPC(content []byte, old, wanted umpcFields) ([]byte, error) {
	if isBlank(content) {
		if wanted.MaxPower == nil {
			return nil, errors.New("a blank EF_UMPC needs max_power_consumption_ma")
		}
		content[umpcPower] = 0
		content[umpcInfo] = 0
	}
	info := &content[umpcInfo]
	return finish(content,
		maxPower.set("max_power_consumption_ma", &content[umpcPower], old.MaxPower, wanted.MaxPower),
		operatorTimeout.set("operator_timeout_s", &content[umpcTimeout], old.OperatorTimeout, wanted.OperatorTimeout),
		setFlag("increased_idle_current", info, increasedIdleCurrent, old.IncreasedIdleCurrent, wanted.IncreasedIdleCurrent),
		setFlag("supports_suspension", info, supportsSuspension, old.SupportsSuspension, wanted.SupportsSuspension))
}
