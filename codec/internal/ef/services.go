package ef

import (
	"errors"
	"fmt"
)

// HPUST is EF_HPUST (the draft for DF_HPUSIM, 4.4.X.1).
var HPUST = serviceTable(map[int]string{
	1: "Serving HMS provisioning",
	2: "Serving SeGW provisioning",
	3: "Serving HNB-GW provisioning",
})

type serviceFields struct {
	Services []int    `json:"services"`
	Names    []string `json:"names"`
}

// serviceTable returns the codec of a file with a bit for each service.
func serviceTable(names map[int]string) FieldCodec[serviceFields] {
	return FieldCodec[serviceFields]{
		Writable: []string{"services"},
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
		return nil, errors.New("services is a list of numbers")
	}
	table := make(bitList, len(content))
	for _, n := range wanted.Services {
		if n < 1 || n > table.highest() {
			return nil, fmt.Errorf("this file has room for the services 1 to %d", table.highest())
		}
		table.add(n)
	}
	return table, nil
}
