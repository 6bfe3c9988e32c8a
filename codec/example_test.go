package codec_test

import (
	"fmt"

	"hpsimfs/codec"
)

func Example() {
	ad := codec.Describe(codec.ADF(codec.HPSIM.Prefix()).Child(codec.FIDAD))
	edited, err := ad.Codec.Apply([]byte{0x00, 0x00, 0x00, 0x02}, []byte(`{"mnc_length": 3}`), codec.Context{})
	if err != nil {
		panic(err)
	}
	fmt.Printf("%s %s", ad.Name, ad.Codec.JSON(edited, codec.Context{}))
	// Output:
	// EF_AD {
	//   "operation_mode": "normal",
	//   "specific_facilities": false,
	//   "additional_info": "0000",
	//   "mnc_length": 3,
	//   "hex": "00000003"
	// }
}
