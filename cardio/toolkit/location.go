package toolkit

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"strings"

	"hpsimfs/codec/cat"
	"hpsimfs/codec/text"
)

// What fits in one TERMINAL RESPONSE.
const (
	maxAddresses  = 12
	maxMacrocells = 16
)

// Location is where the H(e)NB says that it is (TS 31.104 5.3.1). The zero value
// gives the host's own addresses, and reports the rest as unavailable.
type Location struct {
	addressesGiven bool // otherwise the host's own addresses are reported
	addresses      []netip.Addr
	cells          cat.Objects
	position       cat.Objects
}

// ParseLocation reads a location file.
func ParseLocation(file []byte) (l Location, _ error) {
	var given struct {
		Addresses  []string   `json:"addresses"`
		Macrocells []cat.Cell `json:"macrocells"`
		Position   *struct {
			Latitude  *float64 `json:"latitude"`
			Longitude *float64 `json:"longitude"`
		} `json:"position"`
	}
	if err := text.ParseJSON(file, &given); err != nil {
		return l, err
	}
	if len(given.Addresses) > maxAddresses || len(given.Macrocells) > maxMacrocells {
		return l, fmt.Errorf("the location is over the limit of %d addresses or %d macrocells", maxAddresses, maxMacrocells)
	}
	l.addressesGiven = given.Addresses != nil
	for i, address := range given.Addresses {
		ip, err := netip.ParseAddr(strings.TrimSpace(address))
		if err != nil {
			return l, fmt.Errorf("address %d is not an IPv4 or IPv6 address", i+1)
		}
		l.addresses = append(l.addresses, ip)
	}
	cells, err := cat.MacrocellLists(given.Macrocells)
	if err != nil {
		return l, err
	}
	l.cells = cells
	if p := given.Position; p != nil {
		if p.Latitude == nil || p.Longitude == nil {
			return l, errors.New("position needs a latitude and a longitude")
		}
		point, err := cat.Point(*p.Latitude, *p.Longitude)
		if err != nil {
			return l, err
		}
		l.position = cat.Objects{point}
	}
	return l, nil
}

// provideLocalInfo is PROVIDE LOCAL INFORMATION (TS 31.111 6.4.15).
func (s *session) provideLocalInfo(_ context.Context, c cat.Command) cat.Response {
	return s.Location.provide(c.Qualifier)
}

func (l Location) provide(qualifier byte) cat.Response {
	var objects cat.Objects
	switch qualifier {
	case cat.ProvideIPAddresses:
		addresses := l.addresses
		if !l.addressesGiven {
			addresses = hostAddresses()
		}
		if len(addresses) > 0 {
			objects = cat.Objects{cat.IPAddresses(addresses)}
		}
	case cat.ProvideMacrocells:
		objects = l.cells
	default:
		return result(cat.BeyondTerminal)
	}
	if objects == nil {
		return result(cat.NoService)
	}
	return result(cat.Done, objects...)
}

// hostAddresses leaves out the loopback and link-local ones, which locate nothing.
func hostAddresses() (ips []netip.Addr) {
	addresses, _ := net.InterfaceAddrs() // after a failure there are none to report
	for _, address := range addresses {
		prefix, err := netip.ParsePrefix(address.String())
		if err == nil && prefix.Addr().IsGlobalUnicast() {
			ips = append(ips, prefix.Addr())
		}
	}
	return ips[:min(len(ips), maxAddresses)]
}

// requestLocation is GEOGRAPHICAL LOCATION REQUEST (TS 31.111 6.4.40).
func (s *session) requestLocation(_ context.Context, c cat.Command) cat.Response {
	s.locationWanted = true
	if c.Objects.Find(cat.TagLocationAsked) == nil {
		return result(cat.MissingInfo) // mandatory, but not of the minimum set (6.10.3)
	}
	return result(cat.Done)
}

// locationEnvelope is the geographical location report (TS 31.111 7.10). An empty report means no position.
func (s *session) locationEnvelope() *dueEnvelope {
	if !s.locationWanted {
		return nil
	}
	return &dueEnvelope{
		envelope:  cat.Envelope{Kind: cat.LocationReport, Objects: s.Location.position},
		delivered: func() { s.locationWanted = false },
	}
}
