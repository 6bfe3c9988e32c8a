package ef

import (
	"errors"
	"fmt"
)

// The tables with a bit for each service.
var (
	// UST is EF_UST (TS 31.102 4.2.8).
	UST = serviceTable(ustNames)
	// EST is EF_EST (TS 31.102 4.2.47).
	EST = serviceTable(estNames)
	// IST is EF_IST (TS 31.103 4.2.7).
	IST = serviceTable(istNames)
	// HPUST is EF_HPUST (the draft for DF_HPUSIM, 4.4.X.1).
	HPUST = hpustTable()
)

// hpustTable differs from the other tables in that blank content has null fields, which scripts rely on.
func hpustTable() FieldCodec[serviceFields] {
	table := serviceTable(map[int]string{
		1: "Serving HMS provisioning",
		2: "Serving SeGW provisioning",
		3: "Serving HNB-GW provisioning",
	})
	table.DecodesBlank = false
	return table
}

// Services is a table with a bit for each service, from 1 (TS 31.102 4.2.8).
type Services []byte

// Has reports whether a service is on. One that lies past the table's end is off.
func (s Services) Has(service int) bool { return s.reaches(service) && bitList(s).has(service) }

// Set switches a service on or off.
func (s Services) Set(service int, on bool) error {
	switch {
	case s.Has(service) == on:
	case !s.reaches(service):
		return fmt.Errorf("this file has room for the services 1 to %d", bitList(s).highest())
	default:
		bitList(s).set(service, on)
	}
	return nil
}

func (s Services) reaches(service int) bool { return service >= 1 && service <= bitList(s).highest() }

type serviceFields struct {
	Services []int    `json:"services"`
	Names    []string `json:"names"`
}

// serviceTable returns the codec of a file with a bit for each service.
func serviceTable(names map[int]string) FieldCodec[serviceFields] {
	return FieldCodec[serviceFields]{
		Writable:     []string{"services"},
		DecodesBlank: true,
		Decode: func(content []byte, _ Context) (serviceFields, error) {
			services := bitList(content).numbers()
			return serviceFields{Services: services, Names: serviceNames(services, names)}, nil
		},
		Encode: encodeServices,
	}
}

func serviceNames(services []int, known map[int]string) []string {
	names := []string{} // [] in JSON, and not null
	for _, n := range services {
		name, ok := known[n]
		if !ok {
			name = fmt.Sprintf("Service %d", n)
		}
		names = append(names, name)
	}
	return names
}

func encodeServices(content []byte, _, wanted serviceFields) ([]byte, error) {
	if wanted.Services == nil {
		return nil, errServices
	}
	table := make(Services, len(content))
	for _, n := range wanted.Services {
		if err := table.Set(n, true); err != nil {
			return nil, err
		}
	}
	return table, nil
}

var errServices = errors.New("services must be a list of numbers")

// SST is EF_SST (TS 51.011 10.3.7). A service has two bits, and is usable if both are set.
var SST = FieldCodec[sstFields]{
	Writable:     []string{"services"},
	DecodesBlank: true,
	Decode:       decodeSST,
	Encode:       encodeSST,
}

type sstFields struct {
	Services      []int    `json:"services"`
	Names         []string `json:"names"`
	AllocatedOnly []int    `json:"allocated_only"`
}

// sstBits returns the numbers in a bitList of a service's two bits.
func sstBits(service int) (allocated, activated int) { return 2*service - 1, 2 * service }

func decodeSST(content []byte, _ Context) (sstFields, error) {
	table := bitList(content)
	f := sstFields{Services: []int{}, AllocatedOnly: []int{}}
	for n := 1; n <= table.highest()/2; n++ {
		allocated, activated := sstBits(n)
		switch {
		case table.has(allocated) && table.has(activated):
			f.Services = append(f.Services, n)
		case table.has(allocated):
			f.AllocatedOnly = append(f.AllocatedOnly, n)
		}
	}
	f.Names = serviceNames(f.Services, sstNames)
	return f, nil
}

// encodeSST leaves the bits of a service that is neither added nor removed, since it may be allocated only.
func encodeSST(content []byte, old, wanted sstFields) ([]byte, error) {
	table := bitList(content)
	if wanted.Services == nil {
		return nil, errServices
	}
	for _, n := range old.Services {
		allocated, activated := sstBits(n)
		table.set(allocated, false)
		table.set(activated, false)
	}
	for _, n := range wanted.Services {
		if n < 1 || n > table.highest()/2 {
			return nil, fmt.Errorf("this file has room for the services 1 to %d", table.highest()/2)
		}
		allocated, activated := sstBits(n)
		table.set(allocated, true)
		table.set(activated, true)
	}
	return table, nil
}
