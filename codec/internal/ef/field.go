package ef

import "strconv"

// Field is one value in a file's content, or in a record. It is a codec.Field.
type Field[T any] struct {
	codec FieldCodec[T]
	// member points to the field in the decoder's struct.
	member func(*T) **string
}

// The fields that hold a subscriber's values.
var (
	FieldIMSI             = fieldOf(IMSI, func(f *imsiFields) **string { return &f.IMSI })
	FieldMNCLength        = mncLengthField{}
	FieldProviderName     = fieldOf(SPN, func(f *spnFields) **string { return &f.Name })
	FieldNumber           = fieldOf(DiallingNumber, func(f *diallingFields) **string { return &f.Number })
	FieldServiceCentre    = fieldOf(SMSP, func(f *smspFields) **string { return &f.ServiceCentre })
	FieldIdentity         = fieldOf(IMPI, func(f *impiFields) **string { return &f.NAI }) // EF_DOMAIN and EF_IMPU have this coding too
	FieldAddress          = fieldOf(PCSCF, func(f *addressFields) **string { return &f.Address })
	FieldRoutingIndicator = fieldOf(RoutingIndicator, func(f *routingFields) **string { return &f.RoutingIndicator })
)

func fieldOf[T any](codec FieldCodec[T], member func(*T) **string) Field[T] {
	return Field[T]{codec, member}
}

// Get returns the value, which is empty if the content is blank.
func (f Field[T]) Get(content []byte) (string, error) {
	fields, err := f.codec.value(content, Context{})
	return OrZero(*f.member(&fields)), err
}

// Set returns the content with another value, and with its other fields as they were.
func (f Field[T]) Set(content []byte, value string) ([]byte, error) {
	wanted, _ := f.codec.value(content, Context{}) // rewrite deals with content that does not decode
	if same(*f.member(&wanted), &value) {
		return content, nil
	}
	*f.member(&wanted) = &value
	return f.codec.rewrite(content, wanted, Context{})
}

// mncLengthField is the digit that EF_AD has as a number.
type mncLengthField struct{}

func (mncLengthField) Get(ad []byte) (string, error) {
	if length := MNCLength(ad); length != 0 {
		return strconv.Itoa(length), nil
	}
	return "", nil
}

func (mncLengthField) Set(ad []byte, digit string) ([]byte, error) {
	length, _ := strconv.Atoi(digit) // the decoder refuses 0
	wanted, _ := AD.value(ad, Context{})
	wanted.MNCLength = &length
	return AD.rewrite(ad, wanted, Context{})
}
