package cli

// wordSource words a reason of backup, restore or diff. It returns "" for any other error.
func wordSource(error) string { return "" }
