package codec

import (
	"errors"
	"fmt"
)

// hpustServices names the services of EF_HPUST (the draft for DF_HPUSIM, 4.4.X.1).
var hpustServices = map[int]string{
	1: "Serving HMS provisioning",
	2: "Serving SeGW provisioning",
	3: "Serving HNB-GW provisioning",
}

type hpustFields struct {
	Services []int    `json:"services"`
	Names    []string `json:"names"`
}

var hpustCodec = fieldCodec[hpustFields]{
	primary: []string{"services"},
	decode: func(content []byte, _ Context) (hpustFields, error) {
		f := hpustFields{Services: []int{}, Names: []string{}}
		for bit := range 8 * len(content) {
			if content[bit/8]&(1<<(bit%8)) == 0 {
				continue
			}
			name, known := hpustServices[bit+1]
			if !known {
				name = fmt.Sprintf("Service %d", bit+1)
			}
			f.Services, f.Names = append(f.Services, bit+1), append(f.Names, name)
		}
		return f, nil
	},
	encode: func(content []byte, _, wanted hpustFields) ([]byte, error) {
		if wanted.Services == nil {
			return nil, errors.New("services is a list of numbers")
		}
		clear(content)
		for _, n := range wanted.Services {
			if n < 1 || n > 8*len(content) {
				return nil, fmt.Errorf("this file has room for the services 1 to %d", 8*len(content))
			}
			content[(n-1)/8] |= 1 << ((n - 1) % 8)
		}
		return content, nil
	},
}
