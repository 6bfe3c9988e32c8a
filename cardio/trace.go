package cardio

import (
	"encoding/hex"

	"hpsimfs/cardio/internal/link"
)

// Exchange is one APDU and its response, with every secret taken out.
type Exchange struct {
	Command, Response Masked
	// Request names the command, and Outcome the status word.
	Request, Outcome string
}

// Masked is bytes of which some were replaced by zeros.
type Masked struct {
	Bytes  []byte
	hidden []bool
}

// String returns hex digits, and ** for each hidden byte.
func (m Masked) String() string {
	digits := []byte(hex.EncodeToString(m.Bytes))
	for i, hidden := range m.hidden {
		if hidden {
			copy(digits[2*i:], "**")
		}
	}
	return string(digits)
}

// tracer adapts the user's trace function, which may be nil, to the link.
func tracer(trace func(Exchange)) func(link.Trace) {
	if trace == nil {
		return nil
	}
	return func(t link.Trace) {
		trace(Exchange{
			Command:  Masked{t.Command.Bytes, t.Command.Hidden},
			Response: Masked{t.Response.Bytes, t.Response.Hidden},
			Request:  t.Request,
			Outcome:  t.Outcome,
		})
	}
}
