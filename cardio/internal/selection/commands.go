package selection

import (
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

// Occurrence chooses among the applications that a partial AID fits (11.1.1.2).
type Occurrence byte

// The occurrences.
const (
	First Occurrence = 0x00
	Last  Occurrence = 0x01
)

// Application returns the SELECT that starts an application's session, and gives its FCP.
func Application(adf codec.Path, occurrence Occurrence) apdu.Command {
	return apdu.New(apdu.Select, apdu.SelectByAID, apdu.ReturnFCP|byte(occurrence), adf.AID(), apdu.MaxLe)
}

// Termination returns the SELECT that ends an application's session (11.1.1.2).
func Termination(aid []byte) apdu.Command {
	const terminateSession = 0x40
	return apdu.New(apdu.Select, apdu.SelectByAID, terminateSession|apdu.ReturnNothing, aid, 0)
}

// File returns the SELECT for a file. Its application, if it is in one, must be active.
func File(p codec.Path, withFCP bool) apdu.Command {
	// A path cannot match a file of the same identifier in another DF, as an identifier alone can.
	by, name := byte(apdu.SelectFromMF), p.FromMF()
	if p.Depth() == 0 {
		by, name = apdu.SelectByFID, p.FID().Bytes()
	}
	if withFCP {
		return apdu.New(apdu.Select, by, apdu.ReturnFCP, name, apdu.MaxLe)
	}
	return apdu.New(apdu.Select, by, apdu.ReturnNothing, name, 0)
}
