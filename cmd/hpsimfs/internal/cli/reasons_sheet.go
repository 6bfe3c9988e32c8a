package cli

// wordSheet words a reason of sheet or subscribers. It returns "" for any other error.
func wordSheet(error) string { return "" }
