package ef

// Field is one value in a file's content, or in a record. It is a codec.Field.
type Field[T, V any] struct {
	codec FieldCodec[T]
	// member points to the field in the decoder's struct.
	member func(*T) **V
}

// The fields that hold a subscriber's values.
var (
	FieldIMSI             = fieldOf(IMSI, func(f *imsiFields) **string { return &f.IMSI })
	FieldMNCLength        = fieldOf(AD, func(f *adFields) **int { return &f.MNCLength })
	FieldProviderName     = fieldOf(SPN, func(f *spnFields) **string { return &f.Name })
	FieldNumber           = fieldOf(DiallingNumber, func(f *diallingFields) **string { return &f.Number })
	FieldServiceCentre    = fieldOf(SMSP, func(f *smspFields) **string { return &f.ServiceCentre })
	FieldIdentity         = fieldOf(IMPI, func(f *impiFields) **string { return &f.NAI }) // EF_DOMAIN and EF_IMPU have this coding too
	FieldAddress          = fieldOf(PCSCF, func(f *addressFields) **string { return &f.Address })
	FieldRoutingIndicator = fieldOf(RoutingIndicator, func(f *routingFields) **string { return &f.RoutingIndicator })
)

func fieldOf[T, V any](codec FieldCodec[T], member func(*T) **V) Field[T, V] {
	return Field[T, V]{codec, member}
}

// Get returns the value, which is the zero value if the content is blank.
func (f Field[T, V]) Get(content []byte) (V, error) {
	fields, err := f.codec.value(content, Context{})
	return OrZero(*f.member(&fields)), err
}

// Set returns the content with another value, and with its other fields as they were.
func (f Field[T, V]) Set(content []byte, value V) ([]byte, error) {
	wanted, _ := f.codec.value(content, Context{}) // rewrite deals with content that does not decode
	if same(*f.member(&wanted), &value) {
		return content, nil
	}
	*f.member(&wanted) = &value
	return f.codec.rewrite(content, wanted, Context{})
}
