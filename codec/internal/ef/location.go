package ef

import "hpsimfs/codec/text"

// The update status has three bits in each generation.
var (
	locationUpdateStatus = updateStatus("plmn-not-allowed", "location-area-not-allowed")
	routingUpdateStatus  = updateStatus("plmn-not-allowed", "routing-area-not-allowed")
	trackingUpdateStatus = updateStatus("roaming-not-allowed")
)

func updateStatus(refusals ...string) choice {
	names := map[byte]string{0: "updated", 1: "not-updated"}
	for _, name := range refusals {
		names[byte(len(names))] = name
	}
	return choice{mask: 0x07, names: names}
}

// setUpdateStatus starts an unused status as not updated, with its reserved bits clear (TS 31.102 annex E).
func setUpdateStatus(status choice, b *byte, old, wanted *string) error {
	const notUpdated = 0x01
	if old == nil {
		*b = notUpdated
	}
	return status.set("update_status", b, old, wanted)
}

// LOCI is EF_LOCI (TS 31.102 4.2.17, TS 51.011 10.3.17).
var LOCI = FieldCodec[lociFields]{
	Writable: []string{"tmsi", "mcc", "mnc", "lac", "update_status"},
	MinSize:  11,
	Decode:   decodeLOCI,
	Encode:   encodeLOCI,
}

type lociFields struct {
	TMSI *text.Hex `json:"tmsi"`
	plmn
	LAC          *text.Hex `json:"lac"`
	UpdateStatus *string   `json:"update_status"`
}

func lociParts(b []byte) (tmsi, network, lac []byte, status *byte) {
	return b[0:4], b[4:7], b[7:9], &b[10]
}

func decodeLOCI(content []byte, _ Context) (lociFields, error) {
	tmsi, network, lac, status := lociParts(content)
	return lociFields{TMSI: hexIn(tmsi), plmn: plmnIn(network), LAC: hexIn(lac), UpdateStatus: locationUpdateStatus.in(*status)}, nil
}

func encodeLOCI(content []byte, old, wanted lociFields) ([]byte, error) {
	tmsi, network, lac, status := lociParts(content)
	return finish(content,
		setHex("tmsi", tmsi, old.TMSI, wanted.TMSI),
		setPLMN(network, decimalDigits, old.plmn, wanted.plmn),
		setHex("lac", lac, old.LAC, wanted.LAC),
		setUpdateStatus(locationUpdateStatus, status, old.UpdateStatus, wanted.UpdateStatus))
}

// PSLOCI is EF_PSLOCI (TS 31.102 4.2.23) and EF_LOCIGPRS (TS 51.011 10.3.33).
var PSLOCI = FieldCodec[pslociFields]{
	Writable: []string{"p_tmsi", "p_tmsi_signature", "mcc", "mnc", "lac", "rac", "update_status"},
	MinSize:  14,
	Decode:   decodePSLOCI,
	Encode:   encodePSLOCI,
}

type pslociFields struct {
	PTMSI     *text.Hex `json:"p_tmsi"`
	Signature *text.Hex `json:"p_tmsi_signature"`
	plmn
	LAC          *text.Hex `json:"lac"`
	RAC          *text.Hex `json:"rac"`
	UpdateStatus *string   `json:"update_status"`
}

type pslociParts struct {
	ptmsi, signature, network, lac, rac []byte
	status                              *byte
}

func cutPSLOCI(b []byte) pslociParts {
	return pslociParts{ptmsi: b[0:4], signature: b[4:7], network: b[7:10], lac: b[10:12], rac: b[12:13], status: &b[13]}
}

func decodePSLOCI(content []byte, _ Context) (pslociFields, error) {
	p := cutPSLOCI(content)
	return pslociFields{
		PTMSI:        hexIn(p.ptmsi),
		Signature:    hexIn(p.signature),
		plmn:         plmnIn(p.network),
		LAC:          hexIn(p.lac),
		RAC:          hexIn(p.rac),
		UpdateStatus: routingUpdateStatus.in(*p.status),
	}, nil
}

func encodePSLOCI(content []byte, old, wanted pslociFields) ([]byte, error) {
	p := cutPSLOCI(content)
	return finish(content,
		setHex("p_tmsi", p.ptmsi, old.PTMSI, wanted.PTMSI),
		setHex("p_tmsi_signature", p.signature, old.Signature, wanted.Signature),
		setPLMN(p.network, decimalDigits, old.plmn, wanted.plmn),
		setHex("lac", p.lac, old.LAC, wanted.LAC),
		setHex("rac", p.rac, old.RAC, wanted.RAC),
		setUpdateStatus(routingUpdateStatus, p.status, old.UpdateStatus, wanted.UpdateStatus))
}

// The files with a GUTI, the last visited tracking area, and an update status.
var (
	// EPSLOCI is EF_EPSLOCI (TS 31.102 4.2.91).
	EPSLOCI = trackingFile(12, 2)
	// FiveGSLOCI is EF_5GS3GPPLOCI (TS 31.102 4.4.11.2) and EF_5GSN3GPPLOCI (4.4.11.3).
	FiveGSLOCI = trackingFile(13, 3)
)

type trackingFields struct {
	GUTI *text.Hex `json:"guti"`
	plmn
	TAC          *text.Hex `json:"tac"`
	UpdateStatus *string   `json:"update_status"`
}

func trackingFile(gutiSize, tacSize int) FieldCodec[trackingFields] {
	tacOffset := gutiSize + plmnSize
	statusOffset := tacOffset + tacSize
	return FieldCodec[trackingFields]{
		Writable: []string{"guti", "mcc", "mnc", "tac", "update_status"},
		MinSize:  statusOffset + 1,
		Decode: func(content []byte, _ Context) (trackingFields, error) {
			return trackingFields{
				GUTI:         hexIn(content[:gutiSize]),
				plmn:         plmnIn(content[gutiSize:]),
				TAC:          hexIn(content[tacOffset:statusOffset]),
				UpdateStatus: trackingUpdateStatus.in(content[statusOffset]),
			}, nil
		},
		Encode: func(content []byte, old, wanted trackingFields) ([]byte, error) {
			return finish(content,
				setHex("guti", content[:gutiSize], old.GUTI, wanted.GUTI),
				setPLMN(content[gutiSize:], decimalDigits, old.plmn, wanted.plmn),
				setHex("tac", content[tacOffset:statusOffset], old.TAC, wanted.TAC),
				setUpdateStatus(trackingUpdateStatus, &content[statusOffset], old.UpdateStatus, wanted.UpdateStatus))
		},
	}
}
