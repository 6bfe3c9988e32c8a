package check

// The reasons that a flag of the command line can mend, or that speak of one. Each is the Reason of a [Line].
type (
	// NotHPSIMError says that the application is a USIM, and that the user did not ask for one.
	NotHPSIMError struct{ error }
	// ChosenApplicationError says that the application is no HPSIM, but is the one that the user asked for.
	ChosenApplicationError struct{ error }
	// XORError says that the card has the given K, but uses it with the XOR test algorithm.
	XORError struct{ error }
	// HomeListError says that a list of networks is at odds with the home network.
	HomeListError struct{ error }
	// SUCIError says that the files for SUCI are not set up.
	SUCIError struct{ error }
	// IMSError says that an identity for IMS is made of another IMSI.
	IMSError struct{ error }
)

// MixedUpError says that the value which was given as OP is the card's OPc, or the reverse.
type MixedUpError struct{ GivenAs, Is string }

func (e MixedUpError) Error() string {
	return "the value given as " + e.GivenAs + " is the card's " + e.Is
}
